"""What only a terminal gets: editing, completion, history, Ctrl-C, colour and progress."""

import os
import signal
import termios
import unicodedata

from harness import ENDLESS_PROGRAM, ENDLESS_QUERY, NO_LIMITS, FolderTest, environment, wait_until
from terminal import (BACKSPACE, CTRL_C, CTRL_D, CTRL_R, CTRL_U, ESCAPE_SEQUENCE, LEFT, PROMPT, UP,
                      Terminal)

SENSORS = """
input reading(at: time, sensor: text, value: int).
derived alarm(at: time, sensor: text).
alarm(T, S) :- reading(T, S, V), V > 90.
reading(1, "boiler", 95). reading(2, "東京タワーの地下にある古いボイラー室の温度計", 20).
"""


def cells(line):
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in line)


class TerminalTest(FolderTest):
    def open(self, *arguments, width=200, **variables):
        terminal = Terminal(arguments, self.folder, environment(self.home, **variables), width)
        self.addCleanup(terminal.close)
        return terminal

    def shell(self, *options, **settings):
        terminal = self.open("shell", "db", *options, **settings)
        terminal.expect(PROMPT)
        return terminal


class Editing(TerminalTest):
    def setUp(self):
        super().setUp()
        self.create(SENSORS)

    def test_completes_commands_tables_columns_options_and_files(self):
        self.write("more readings.csv", "at,sensor,value\n3,pump,1\n")
        shell = self.shell("--format", "csv")
        self.assertIn("derived alarm(", shell.enter(".sch\tal\t"))
        self.assertEqual(shell.enter("SEL\tsen\tFROM al\t;"), "sensor\nboiler\n")
        self.assertEqual(shell.enter("select sensor from cert\tal\t;"), "sensor\nboiler\n")
        self.assertEqual(shell.enter("?- ala\t(T, _)."), "T\n1\n")
        self.assertRegex(shell.enter(".lo\tre\tmo\t--no-r\t"), r"^Loaded reading: 1 row.*\n$")

    def test_lists_the_choices_when_there_are_several(self):
        shell = self.shell()
        shell.type(".t\t")
        shell.expect(r"\.tables +\.timeline +\.timer")
        shell.expect(PROMPT + r"\.t")

    def test_history_outlives_the_shell_and_holds_whole_statements(self):
        first, second = self.shell("--format", "csv"), self.shell("--format", "csv")
        first.type("SELECT 'é' -- a comment\r")
        first.expect(r"\.\.\.> ")
        self.assertEqual(first.enter("AS x;"), "x\né\n")
        second.enter("SELECT 6 * 7 AS y;")
        self.assertEqual(second.enter(UP), "y\n42\n")
        for shell in (first, second):
            shell.type(CTRL_D)
            self.assertEqual(shell.finish()[0], 0)

        later = self.shell("--format", "csv")
        later.type(UP + UP + "\r")
        later.expect("x\r\né\r\n" + PROMPT)
        later.type(CTRL_R + "6 ")
        later.expect("AS y")
        later.type("\r")
        later.expect("y\r\n42\r\n")
        self.assertEqual((self.home / ".local/state/varve/history").stat().st_mode & 0o077, 0)

    def test_history_follows_xdg_state_home(self):
        self.shell(XDG_STATE_HOME=str(self.folder / "state")).enter(".tables")
        self.assertIn(".tables", (self.folder / "state/varve/history").read_text())

    def test_edits_utf8_by_character_in_any_locale(self):
        shell = self.shell("--format", "csv")
        keys = "SELECT 'é東京' AS x;" + LEFT * 7 + BACKSPACE + "ü"
        self.assertEqual(shell.enter(keys), "x\né東ü\n")
        self.assertEqual(shell.enter("junk" + CTRL_U + "SELECT 1 AS x;"), "x\n1\n")

    def test_an_error_keeps_the_shell(self):
        shell = self.shell()
        self.assertIn("did you mean `.tables`?", shell.enter(".tabels"))
        self.assertIn("alarm", shell.enter("SELECT * FROM alarn;"))
        shell.type("quit\r")
        self.assertEqual(shell.finish()[0], 0)

    def test_ctrl_c_drops_the_unfinished_statement(self):
        shell = self.shell("--format", "csv")
        shell.type("SELECT nonsense\r")
        shell.expect(r"\.\.\.> ")
        shell.type(CTRL_C)
        shell.expect(PROMPT)
        self.assertEqual(shell.enter("SELECT 1 AS x;"), "x\n1\n")

    def test_ctrl_c_cancels_a_query(self):
        shell = self.shell("--format", "csv")
        shell.type(f"SELECT 6 * 7; {ENDLESS_QUERY.format('count(*)')}\r")
        shell.expect("42")
        shell.type(CTRL_C)
        self.assertIn("Interrupted.", shell.expect(PROMPT))
        self.assertEqual(shell.enter("SELECT count(*) AS n FROM alarm;"), "n\n1\n")

    def test_sigterm_ends_the_shell_and_restores_the_terminal(self):
        shell = self.shell()
        shell.process.send_signal(signal.SIGTERM)
        self.assertEqual(shell.finish()[0], 130)
        self.assertTrue(termios.tcgetattr(shell.screen)[3] & termios.ECHO)


class Showing(TerminalTest):
    def setUp(self):
        super().setUp()
        self.create(SENSORS)

    def test_colour_unless_no_color(self):
        for statement in ("SELECT * FROM alarm;", '.why alarm(1, "boiler")', ".nonsense"):
            self.assertRegex(self.shell().enter(statement), ESCAPE_SEQUENCE)
            self.assertNotIn("\x1b", self.shell(NO_COLOR="1").enter(statement))

    def test_tables_fit_the_terminal_as_it_is_now(self):
        shell = self.shell(NO_COLOR="1")
        for width in (200, 40, 30):
            shell.resize(width)
            lines = shell.enter("SELECT * FROM reading;").splitlines()
            self.assertLessEqual(max(map(cells, lines)), width, lines)
            self.assertEqual(any("温度計" in line for line in lines), width == 200)

    def test_long_results_are_cut_with_a_count(self):
        shell = self.shell(NO_COLOR="1")
        shown = shell.enter("?- choose(X, 5001..5700).")
        self.assertLess(len(shown.splitlines()), 110)
        self.assertRegex(shown, r"\b[67]00\b")
        shell.enter(".maxrows 0")
        self.assertGreater(len(shell.enter("?- choose(X, 5001..5700).").splitlines()), 700)

    def test_control_characters_never_arrive_raw(self):
        text = "\x1b[31m\x07\x9b"
        self.write("odd.csv", f"at,sensor,value\n3,{text},99\n")
        self.write("bad.csv", f"at,sensor,value\n3,a,{text}\n")
        self.write("odd.vl", f"// {text}\n{SENSORS}")
        for arguments in (["load", "db", "reading=odd.csv", "--print", "alarm"],
                          ["load", "db", "reading=bad.csv"], ["models", "db"], [text],
                          ["program", "db", "odd.vl"], ["program", "db"], ["status", text],
                          ["why", "db", r'alarm(3, "\u001b[31m\u0007\u009b")'],
                          *(["sql", "db", "SELECT * FROM reading", "--format", name]
                            for name in ("table", "csv", "json", "jsonl", "markdown", "excel"))):
            shown = self.open(*arguments, NO_COLOR="1").finish()[1]
            self.assertNotRegex(shown, "\x1b\\[31m|\x07|\x9b", arguments)
            self.assertTrue(shown, arguments)


class LongWork(TerminalTest):
    def test_ctrl_c_stops_a_run_and_keeps_its_work(self):
        self.create(ENDLESS_PROGRAM)
        shell = self.shell("--format", "csv", *NO_LIMITS)
        shell.type("go(1).\r")
        shell.expect(r"Reasoning .*facts/s")
        shell.type(CTRL_C)
        self.assertIn("Interrupted.", shell.expect(PROMPT))
        self.assertRegex(shell.enter("SELECT min(at) AS first FROM tick;"), "^first\n1\n.*warning")
        self.varve("retract", "db", "go", "--where", "true")

    def test_the_bar_fits_and_gives_way_to_the_summary(self):
        self.create(SENSORS)
        os.mkfifo(self.folder / "slow.csv")
        terminal = self.open("load", "db", "reading=slow.csv", width=40)
        with (self.folder / "slow.csv").open("w") as pipe:
            pipe.write("at,sensor,value\n")

            def rate_is_shown():
                pipe.write("3,pump,1\n" * 20_000)
                pipe.flush()
                return terminal.shows(rb"Reading .*B/s")

            wait_until(rate_is_shown, "a rate")
        status, shown = terminal.finish()
        self.assertEqual(status, 0)
        bars, summary = shown.split("\r\x1b[KLoaded reading: ")
        self.assertLess(max(map(len, ESCAPE_SEQUENCE.sub("", bars).split("\r"))), 40)
        self.assertRegex(summary, r"^[\d,]+ rows read, 1 new")

    def test_the_bar_gives_the_time_left_when_the_total_is_known(self):
        self.create("input n(at: time).\nderived slow(at: time, n: int).\n"
                    "slow(T, N) :- n(T), count(N sth (choose(X, 1..50000), X % 7 == T % 7)).")
        self.write("n.csv", "at\n" + "".join(f"{at}\n" for at in range(100_000)))
        terminal = self.open("load", "db", "n=n.csv")
        terminal.expect(r"Reasoning \[[# ]+\] +\d+% .*/s .* left")
        terminal.type(CTRL_C)
        self.assertEqual(terminal.finish()[0], 130)
