"""Times that are easily misread."""

import gzip
import itertools
from datetime import date, datetime, timedelta

from reading import ReadingTest
from test_archives import tarred

AT = "2025-02-03 10:00:00"


def syslog(*days):
    return "".join(f"{day} 10:00:00 gate a[1]: {day}\n" for day in days)


class Numbers(ReadingTest):
    def test_a_number_with_two_readings_needs_a_flag(self):
        for number, form in [(133830504000000000, "filetime"), (638741736000000000, "dotnet"),
                             (2025020310, "%Y%m%d%H"), (2502031000, "%y%m%d%H%M"),
                             (250203100000, "%y%m%d%H%M%S"), (202502031000, "%Y%m%d%H%M"),
                             (2025020310000000, "%Y%m%d%H%M%S%f"), (2025034100000, "%Y%j%H%M%S"),
                             (3947565600, "ntp"), (13383050400000000, "webkit")]:
            with self.subTest(number):
                table = f"at\n{number}\n"
                self.assertIn(form, self.refusal("at: time", table))
                self.assertEqual(self.read("at: time", table, "--time-format", form), [(AT,)])
        self.assertIn("--time-format cocoa", self.load("at: time", "at\n760269600\n"))

    def test_a_column_of_counts_stays_one(self):
        self.assertEqual(self.read("at: time", "at\n1738576800\n2025020310\n"),
                         [(AT,), ("2034-03-03 17:38:30",)])

    def test_unpadded_milliseconds(self):
        self.assertEqual(self.read("at: time", "at\n20250203-9:5:35:11\n", "--time-format",
                                   "%Y%m%d-%H:%M:%S:%L"), [("2025-02-03 09:05:35.011",)])

    def test_weeks_and_days_of_the_year(self):
        days = [date(2020, 12, 20) + timedelta(n) for n in range(0, 1500, 3)]
        for form, is_iso in [("%G-W%V-%u", True), ("%Y-%j", True), ("%y%j", False)]:
            table = "".join(f"{day.strftime(form)}\n" for day in days)
            for flags in [("--time-format", form), ()][:1 + is_iso]:
                self.assertEqual(self.read("at: time", "at\n" + table, *flags),
                                 [(f"{day} 00:00:00",) for day in days])
        for wrong in ("2025-W53-1", "2025-366", "2025-W01-8"):
            self.assertIn("line 2", self.refusal("at: time", f"at\n{wrong}\n"))

    def test_formats_read_what_strftime_writes(self):
        times = [datetime(1999, 12, 31, 0, 0, 7) + timedelta(hours=245 * n) for n in range(50)]
        for form in ("%A, %e %B %Y %I:%M:%S %p", "%a %d%b%y %R:%S.%f", "%D %T", "%Y%m%d%H%M%S%%"):
            table = "".join(f'"{time.strftime(form)}"\n' for time in times)
            self.assertEqual(self.read("at: time", "at\n" + table, "--time-format", form),
                             [(str(time),) for time in times])

    def test_every_iso_spelling_is_in_the_zone_that_is_given(self):
        spellings = ["2025-02-03T11", "20250203T1100", "2025034T11", "2025W061 11:00",
                     "2025-02-03 10Z", "2025-W06-1 11:00 CET"]
        table = "".join(f"{at},{n}\n" for n, at in enumerate(spellings))
        self.assertEqual(self.read("at: time, n: int", "at,n\n" + table, "--timezone", "CET"),
                         [(AT, n) for n in range(len(spellings))])

    def test_durations_as_python_prints_them(self):
        spans = [timedelta(milliseconds=(-9) ** n * 125) for n in range(10)]
        table = "".join(f'{n},"{span}"\n' for n, span in enumerate(spans))
        self.assertEqual(self.read("n: int, d: duration", "n,d\n" + table),
                         [(n, span.total_seconds()) for n, span in enumerate(spans)])

    def test_a_leap_second_keeps_its_place(self):
        table = "at,n\n2016-12-31 23:59:59.9,1\n2016-12-31 23:59:60.5,2\n2017-01-01 00:00:00.0,3\n"
        for flags in ((), ("--time-format", "%F %T.%f"), ("--timezone", "+00:00")):
            rows = self.read("at: time, n: int", table, *flags)
            self.assertEqual([n for _, n in rows], [1, 2, 3])


class Years(ReadingTest):
    def days(self, files):
        warnings = self.load("at: time", files, "--year", "2024")
        return [at[:10] for at, in self.stored()], warnings

    def test_rotated_files_run_on_in_any_order(self):
        parts = [syslog("Nov 25", "Dec  8"), syslog("Dec 30", "Jan  1"), syslog("Jan  9")]
        days = ["2024-11-25", "2024-12-08", "2024-12-30", "2025-01-01", "2025-01-09"]
        for names in (["a.log.10", "a.log.9", "a.log"], ["a.log.1", "a.log.2", "a.log"],
                      ["a.log-20241209", "a.log-20250102", "a.log"]):
            for order in itertools.permutations(zip(names, parts)):
                self.assertEqual(self.days(dict(order)), (days, ""), order)
        packed = {"a.log": parts[2].encode(), "a.log.1": parts[1].encode(),
                  "a.log.2.gz": gzip.compress(parts[0].encode())}
        self.assertEqual(self.days(tarred(packed)), (days, ""))

    def test_more_than_a_year_of_files(self):
        months = [date(2024 + n // 12, n % 12 + 1, 3) for n in range(15)]
        files = {f"a.{15 - n}": syslog(month.strftime("%b %e")) for n, month in enumerate(months)}
        self.assertEqual(self.days(dict(sorted(files.items()))), ([str(m) for m in months], ""))

    def test_different_logs(self):
        year = [f"{month} 5" for month in ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug",
                                           "Sep", "Oct", "Nov", "Dec")]
        days, warnings = self.days({"a": syslog(*year), "b": syslog("Jan 2")})
        self.assertEqual((days[0], warnings), ("2024-01-02", ""))
        for files in ({"new": syslog("Jan 2"), "old": syslog("Dec 30")},
                      {"autumn": syslog(*year[6:]), "new": syslog("Jan 2")}):
            days, warnings = self.days(files)
            self.assertEqual(days[-1], "2025-01-02")
            self.assertIn("new has no year, and is taken to begin in January 2025", warnings)

    def test_a_jump_is_reported(self):
        for log, jump in [(syslog("Oct 30", "Jul 26"), "July 2024: a jump back from October 2024"),
                          (syslog("Jan 20", "Dec 20"), "December 2024: a jump forward"),
                          (syslog("Oct 30", "Jan 2"), "January 2025: a jump forward"),
                          ({"a.1": syslog("Mar 1"), "a": syslog("Jul 1")}, "a jump from March")]:
            self.assertIn(jump, self.days(log)[1])
