"""A damaged database gives an error or the right answer, and a foreign folder stays as it is."""

import shutil
from random import Random

from harness import FolderTest, seeds
from ledger_log import CHOICES, PROGRAM, payments


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


class Damage(FolderTest):
    def setUp(self):
        super().setUp()
        self.create(PROGRAM + CHOICES + "alarm(700).")
        for start in range(0, 10_000, 1000):
            self.write("batch.csv", payments(range(start, start + 1000)))
            self.varve("load", "db", "payment=batch.csv")
            if len(list((self.folder / "db").rglob("*.sst"))) > 2:
                break

    def attempt(self, *command):
        process = self.start(command[0], "hurt", *command[1:])
        output, errors = process.communicate()
        self.assertIn(process.returncode, (0, 1), errors)
        return output if process.returncode == 0 else None

    def test_each_file_missing_cut_short_or_changed(self):
        right = self.varve("models", "db")
        files = [path for path in (self.folder / "db").rglob("*") if path.is_file()]
        self.assertGreater(sum(path.suffix == ".sst" for path in files), 2)
        for file in sorted(files):
            for seed in seeds(4):
                shutil.rmtree(self.folder / "hurt", ignore_errors=True)
                shutil.copytree(self.folder / "db", self.folder / "hurt")
                path = self.folder / "hurt" / file.relative_to(self.folder / "db")
                data = bytearray(path.read_bytes())
                place = Random(seed).randrange(len(data) or 1)
                if seed % 4 == 0 or not data:
                    path.unlink()
                elif seed % 4 == 1:
                    path.write_bytes(data[:place])
                else:
                    data[place] ^= 0x10
                    path.write_bytes(data)
                with self.subTest(file=file.name, seed=seed):
                    answer = self.attempt("models")
                    self.assertTrue(answer in (right, None))
                    if answer is None:
                        self.assertIsNone(self.attempt("verify"))
                    self.attempt("run")
                    self.assertTrue(self.attempt("models") in (right, None))

    def test_a_newer_format_and_a_foreign_folder_are_refused_untouched(self):
        self.write("db/FORMAT", "Varve database, format 999\n")
        (self.folder / "photos").mkdir()
        self.write("photos/cat.txt", "a cat")
        for folder, reason in (("db", "format 999"), ("photos", "not a Varve database")):
            before = contents(self.folder / folder)
            for command in (["run"], ["status"], ["migrate"], ["load", "payment=batch.csv"]):
                self.assertIn(reason, self.messages(command[0], folder, *command[1:], status=1))
            self.varve("init", folder, "rules.vl", status=1)
            self.assertEqual(contents(self.folder / folder), before)
