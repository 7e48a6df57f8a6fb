"""Real logs give the counts that DuckDB, Soufflé and a plain script agree on."""

import csv
import subprocess
from collections import defaultdict
from itertools import groupby
from random import Random

from harness import ROOT, FolderTest

WORKLOADS = ROOT / "bench/workloads"
FLIGHT_TOTALS = {
    "count(*) FROM flight": 2_999_809, "count(*) FROM late": 625_657,
    "count(*) FROM knock_on": 588_186, "count(*) FROM first_late": 30_805,
    "count(*) FROM recovered": 49_154, "count(*) FROM streak": 625_657,
    "sum(length) FROM streak": 1_244_367, "count(*) FROM meltdown": 43_189,
    "sum(flights) FROM meltdown": 1_300_207,
}
SSHD = r"^(?P<at>\w+ +\d+ [\d:]+) \S+ sshd\[(?P<pid>\d+)\]: (?P<message>.*)$"


class Flights(FolderTest):
    def setUp(self):
        super().setUp()
        self.file = self.shared("flights.csv.zst")
        self.varve("init", "db", ROOT / "examples/flights/flights.vl")

    def check_totals(self):
        query = "SELECT " + ", ".join(f"(SELECT {total})" for total in FLIGHT_TOTALS)
        self.assertEqual(dict(zip(FLIGHT_TOTALS, map(int, self.rows(query)[0]))), FLIGHT_TOTALS)

    def lines(self):
        text = subprocess.run(["zstd", "-dc", self.file], capture_output=True, text=True).stdout
        return text.splitlines(keepends=True)

    def test_at_once(self):
        self.assertIn("191 repeated (191 merged within a file)",
                      self.messages("load", "db", f"flight={self.file}"))
        self.varve("verify", "db")
        self.check_totals()

    def test_month_by_month_with_one_late(self):
        header, *lines = self.lines()
        months = {month: "".join(rows) for month, rows in groupby(lines, lambda line: line[5:7])}
        self.assertEqual(list(months), ["01", "02", "03", "04", "05", "06", "07"])
        for month, how in (("01", "Ran"), ("02", "Resumed"), ("04", "Resumed"), ("03", "Rewound"),
                           ("05", "Resumed"), ("06", "Resumed"), ("07", "Resumed")):
            self.assertIn(how, self.messages("load", "db", "flight=-", feed=header + months[month]))
        self.check_totals()

    def test_shuffled_in_little_memory(self):
        header, *lines = self.lines()
        Random(1).shuffle(lines)
        self.write("shuffled.csv", header + "".join(lines))
        self.varve("load", "db", "flight=shuffled.csv", "--memory", "256M")
        self.check_totals()


class Receipts(FolderTest):
    """Each case solved alone gives these figures."""

    COLUMNS = ("--map", "at=time:timestamp", "--map", "id=case:concept:name",
               "--map", "activity=concept:name")

    def setUp(self):
        super().setUp()
        self.file = self.shared("process/receipt.csv.zst")
        self.varve("init", "db", self.shared("../workloads/receipt.vl"))

    def check_totals(self):
        self.assertEqual(self.rows("""
            SELECT (SELECT count(*) FROM gap),
                   (SELECT round(log10_models / log10(3), 6) FROM varve_status),
                   count(*), max(models),
                   (SELECT count(*) FROM certain.cause), (SELECT count(*) FROM possible.cause)
            FROM varve_entities WHERE models > 1"""), [("328", "286.0", "157", "9", "42", "900")])
        self.varve("verify", "db", "--deep")

    def test_at_once(self):
        self.assertIn("2.9e136 models",
                      self.messages("load", "db", f"event={self.file}", *self.COLUMNS))
        self.check_totals()

    def test_month_by_month_out_of_order(self):
        text = subprocess.run(["zstd", "-dc", self.file], capture_output=True, text=True).stdout
        header, *lines = text.splitlines(keepends=True)
        column, months = header.strip().split(",").index("time:timestamp"), defaultdict(str)
        for line, cells in zip(lines, csv.reader(lines), strict=True):
            months[cells[column][:7]] += line
        self.assertGreater(len(months), 12)
        for month in Random(1).sample(sorted(months), len(months)):
            self.varve("load", "db", "event=-", *self.COLUMNS, feed=header + months[month])
        self.check_totals()


class Others(FolderTest):
    def test_closure(self):
        self.varve("init", "db", WORKLOADS / "closure.vl")
        self.varve("load", "db", f"edge={self.shared('edges.csv.zst')}")
        self.assertEqual(self.rows("SELECT count(*) FROM path"), [("4968054",)])

    def test_queens(self):
        self.assertEqual(self.varve("solve", WORKLOADS / "choices.vl", "--count"),
                         "// 2680 models\n")

    def test_password_guessing(self):
        log = self.shared("loghub/OpenSSH_2k.log")
        facts = self.varve("solve", ROOT / "examples/ssh/ssh.vl", "--year", "2017",
                           f"line={log}", "--pattern", SSHD).splitlines()
        found = {name: [fact for fact in facts if fact.startswith(name + "(")]
                 for name in ("line", "failed", "attack", "attack_begins")}
        self.assertEqual(list(map(len, found.values())), [2000, 520, 440, 12])
        self.assertEqual(sum(int(fact.split()[-1][:-2]) for fact in found["attack"]), 9571)
