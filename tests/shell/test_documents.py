"""Replays the `console` blocks of the README, the manual and the examples."""

import re
import shutil
import subprocess

import transcript
from harness import ROOT, VARVE, FolderTest, add_tests, environment

DOCUMENTS = {file: file.read_text(encoding="utf-8")
             for pattern in ("*.md", "docs/**/*.md", "examples/**/*.md")
             for file in sorted(ROOT.glob(pattern))}


def anchors_of(file):
    headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


class Documents(FolderTest):
    def replay(self, file):
        checkout = self.folder / "checkout"
        for name in ("examples", "docs", "scripts", "tests/cases"):
            shutil.copytree(ROOT / name, checkout / name)
        (checkout / "build").symlink_to(VARVE.parent)
        steps = transcript.parse_markdown(file.read_text(encoding="utf-8"))
        transcript.check(file, steps, transcript.Player(checkout, self.home, mark_errors=False))

    def test_the_demo_prints_what_the_readme_shows(self):
        demo = subprocess.run([ROOT / "scripts/demo"], env=environment(self.home, VARVE=str(VARVE)),
                              capture_output=True, encoding="utf-8", check=True).stdout
        shown = re.search(r"```console\n(.*?)```", DOCUMENTS[ROOT / "README.md"], re.DOTALL)[1]
        outputs = [line for line in shown.splitlines() if line[0] not in "$>"]
        self.assertGreater(len(outputs), 5)
        printed = [line for line in demo.splitlines() if line and line[0] not in "$#"]
        self.assertTrue(transcript.matches(outputs, printed), demo)

    def test_links_lead_to_files_and_headings(self):
        for file, text in DOCUMENTS.items():
            for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([^)]+))?\)", text):
                target = file.parent / name if name else file
                self.assertTrue(target.exists(), f"{file}: {name}")
                if anchor:
                    self.assertIn(anchor, anchors_of(target), f"{file}: {name}")


add_tests(Documents, [file for file, text in DOCUMENTS.items() if "\n```console\n" in text],
          Documents.replay)
