"""Replays the `console` blocks of the README, the manual and the examples."""

import shutil

import transcript
from harness import ROOT, VARVE, FolderTest, add_tests


class Documents(FolderTest):
    def replay(self, file):
        checkout = self.folder / "checkout"
        for name in ("examples", "docs", "scripts", "tests/cases"):
            shutil.copytree(ROOT / name, checkout / name)
        (checkout / "build").symlink_to(VARVE.parent)
        steps = transcript.parse_markdown(file.read_text(encoding="utf-8"))
        transcript.check(file, steps, transcript.Player(checkout, self.home, mark_errors=False))


def documents():
    files = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/**/*.md")]
    return sorted(file for file in files if "\n```console\n" in file.read_text(encoding="utf-8"))


add_tests(Documents, documents(), Documents.replay)
