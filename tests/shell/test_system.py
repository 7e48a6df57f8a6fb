"""What the system and its libraries really do: encodings, compression, links and zone data."""

import gzip
import subprocess
import time
import unittest

from harness import PATIENCE, VARVE, FolderTest, environment
from restrictions import LINK_CALLS, refuse_links


class System(FolderTest):
    def setUp(self):
        super().setUp()
        self.create("input p(at: time, city: text).")

    def load(self, content, *options):
        (self.folder / "file").write_bytes(content)
        self.varve("load", "db", "p=file", *options)
        return self.rows("SELECT city FROM p")

    def test_the_last_letter_of_a_vietnamese_file(self):
        self.assertEqual(self.load(b"at,city\n1,Hanoi", "--encoding", "windows-1258"), [("Hanoi",)])

    def test_a_gzip_file_padded_to_a_block(self):
        padded = gzip.compress(b"at,city\n1,Hue\n").ljust(512, b"\0")
        self.assertEqual(self.load(padded), [("Hue",)])

    def test_following_a_zstd_file_that_stalls_within_a_frame(self):
        packed = subprocess.run(["zstd"], input=b"at,city\n1,Hue\n", capture_output=True,
                                check=True).stdout
        (self.folder / "log.zst").write_bytes(packed[:12])
        process = self.start("load", "db", "p=log.zst", "--follow")
        time.sleep(1.5)  # Any stall must do; a longer one has it polled more often.
        with (self.folder / "log.zst").open("ab") as log:
            log.write(packed[12:])
        self.assertTrue(any("1 new" in line for line in process.stderr))

    @unittest.skipUnless(LINK_CALLS, "the numbers of this processor's system calls are not known")
    def test_a_file_system_without_hard_links(self):
        self.write("p.csv", "at,city\n1,Hue\n")
        for command in (["init", "fat", "rules.vl"], ["load", "fat", "p=p.csv"],
                        ["backup", "fat", "copy"], ["verify", "copy", "--deep"]):
            process = self.start(*command, preexec_fn=refuse_links)
            errors = process.communicate(timeout=PATIENCE)[1]
            self.assertEqual(process.returncode, 0, errors)
        self.assertEqual(self.rows("SELECT city FROM p", "copy"), [("Hue",)])
        self.assertEqual(list((self.folder / "fat/staging").iterdir()), [])

    def test_too_few_file_descriptors(self):
        self.recreate("input e(at: time). derived o(at: time). o(T) :- e(T). e(1).")
        self.write("e.csv", "at\n2\n")
        refused = 0
        for limit in range(5, 16):
            for words in (["sql", "db", "SELECT * FROM o"], ["load", "db", "e=e.csv"]):
                process = self.start("-c", f'ulimit -n {limit}; exec "$@"', "-", VARVE, *words,
                                     program="bash")
                errors = process.communicate(timeout=PATIENCE)[1]
                if process.returncode != 0:
                    self.assertIn("Too many open files", errors, (limit, words))
                    refused += 1
        self.assertGreater(refused, 2)
        self.varve("verify", "db", "--deep")

    def test_missing_zone_data_is_told_from_an_unknown_zone(self):
        self.write("dated.vl", "time timestamp. input p(at: time).")
        self.write("p.csv", "at\n2024-01-01 12:00\n")
        load = ["solve", "dated.vl", "p=p.csv", "--timezone"]
        self.assertIn("is unknown", self.messages(*load, "Europe/Bärlin", status=2))
        self.assertIn("is unknown", self.messages(*load, "Europe/Berln", status=2))

        def without_data(zone):
            return subprocess.run([VARVE, *load, zone], cwd=self.folder, capture_output=True,
                                  text=True, env=environment(self.home, TZDIR=str(self.home)))

        refused = without_data("Europe/Berlin")
        self.assertIn(f"zone data in {self.home} is missing", refused.stderr)
        self.assertEqual(refused.returncode, 1)
        self.assertEqual([without_data(zone).returncode for zone in ("UTC", "+01:00")], [0, 0])
