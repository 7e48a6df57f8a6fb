"""Replays every tests/behaviour/**/*.test."""

import unittest

import transcript
from harness import ROOT, FolderTest, add_tests


class Behaviour(FolderTest):
    def replay(self, file):
        steps = transcript.parse_behaviour(file.read_text(encoding="utf-8"))
        work = self.folder / "work"
        work.mkdir()
        transcript.check(file, steps, transcript.Player(work, self.home, mark_errors=True))


add_tests(Behaviour, sorted((ROOT / "tests/behaviour").rglob("*.test")), Behaviour.replay)


class Matching(unittest.TestCase):
    def test_only_the_ellipsis_is_special(self):
        for expected, actual, verdict in [
            (["a.c"], ["abc"], False),
            (["a"], ["a", "b"], False),
            (["a"], ["a", "[exit 1]"], False),
            ([], ["a"], False),
            (["a...d"], ["abcd"], True),
            (["a...d"], ["ab", "cd"], False),
            (["a", "...", "d"], ["a", "b", "c", "d"], True),
            (["a", "..."], ["a"], True),
            (["a", "..."], ["a", "b", "[exit 1]"], False),
        ]:
            self.assertEqual(transcript.matches(expected, actual), verdict, (expected, actual))
