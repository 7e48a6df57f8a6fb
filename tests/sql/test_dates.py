"""SQLite's date functions, against Python's calendar and SQLite itself. What they do not know is an
error, and never a null."""

import os
import sqlite3
from datetime import UTC, datetime, timedelta
from random import Random
from unittest import mock

from answers import AnswerTest

PROGRAM = "time timestamp. input sale(at: time, note: text)."
DIRECTIVES = "deFGgHIjklmMpPRSTuUVwWY%"


class Dates(AnswerTest):
    def setUp(self):
        super().setUp()
        self.create(PROGRAM)

    def test_every_directive_around_the_turn_of_each_kind_of_year(self):
        random = Random(0)
        times = [datetime(year, 12, 24) + timedelta(days=day, seconds=random.randrange(86_400))
                 for year in range(1960, 1990) for day in range(17)]
        self.load("sale", ["at", "note"], [(str(time), "") for time in times])
        every = "|".join("%" + letter for letter in DIRECTIVES)
        self.expect({f"SELECT strftime('{every}', at), strftime('%s', at) FROM sale ORDER BY at": [
            (time.strftime(every), str((time - datetime(1970, 1, 1)) // timedelta(seconds=1)))
            for time in times]})

    def test_what_sqlite_answers_stays(self):
        random, peer = Random(0), sqlite3.connect(":memory:")
        self.addCleanup(peer.close)
        times = ["'2024-01-31'", "'2024-02-29 23:59:59.5'", "'1969-12-31T23:59:59.25Z'",
                 "'2023-03-31 12:00 +05:30'", "'2001-01-01  07:08 '", "'12:34'", "'12:34:56-02:00'",
                 "'0100-03-01'", "2460000.25", "'2460000'", "1700000000, 'unixepoch'",
                 "' -86400.5', 'unixepoch'", "1e9, 'auto'", "2460000, 'auto'",
                 "2460000, 'julianday'", "'2024-05-05', 'auto'", "NULL"]
        modifiers = ["'+1 month'", "'-13 MONTHS'", "'1.5 months'", "'-2.25 years'", "'+1 year'",
                     "'0.333333333 days'", "'-90  minutes'", "'+36 hour'", "'1e3 seconds'",
                     "'-01:30'", "'02:00:10.5'", "'start of day'", "'Start of Month'",
                     "'start of year'", "'weekday 0'", "'weekday 4'", "NULL"]
        calls = ["date({})", "time({})", "datetime({})", "julianday({})", "unixepoch({})",
                 "strftime('%d %f %H %j %J %m %M %s %S %w %W %Y %%', {})"]
        queries = ["SELECT " + ", ".join(call.format(arguments) for call in calls)
                   for time in times for count in [0, 1, 1, 1, 2, 2, 3, 3, 4]
                   for arguments in [", ".join([time, *random.sample(modifiers, count)])]]
        queries.append("SELECT time(0.75), strftime('%H:%M', 5400 / 86400.0 + 0.5)")
        self.expect({query: peer.execute(query).fetchall() for query in queries})

    def test_the_modifiers_of_later_versions(self):
        self.expect_values({
            "date('2024-01-31', '+1 month', 'floor')": "2024-02-29",
            "date('2024-01-31', '+1 month', 'ceiling', 'floor')": "2024-03-02",
            "date('2024-02-29', '-1 year', 'floor')": "2023-02-28",
            "date('2024-01-15', '+1 month', 'floor')": "2024-02-15",
            "datetime('2024-01-31', '+0001-02-03')": "2025-04-03 00:00:00",
            "datetime('2024-03-31', '-0000-01-01 01:00', 'floor')": "2024-02-27 23:00:00",
            "time('2024-01-05 03:04:05.6789', 'subsec')": "03:04:05.679",
            "strftime('%s', '2024-01-05 03:04:05.6789', 'subsecond')": "1704423845.679",
            "unixepoch('1969-12-31 23:59:59.25', 'subsec')": -0.75})

    def test_a_fraction_is_kept_whole_and_never_rounds_into_the_next_day(self):
        self.load("sale", ["at", "note"], [("2024-12-31 23:59:59.9996", "")])
        self.expect_values({f"{sql} FROM sale": value for sql, value in {
            "datetime(at, '-1 day', 'subsec')": "2024-12-30 23:59:59.9996",
            "datetime(unixepoch(at, 'subsec'), 'unixepoch', 'subsec') = at": 1,
            "date(at, 'start of month')": "2024-12-01", "strftime('%R:%f', at)": "23:59:59.999",
            "unixepoch(at) % 60": 59}.items()})

    def test_any_iso_spelling_is_a_time(self):
        self.expect_values({"date('2025-W10-1')": "2025-03-03", "date('2025-03')": "2025-03-01",
                            "datetime('20250303T1900+0100')": "2025-03-03 18:00:00"})

    def test_now_is_one_time_for_a_whole_query(self):
        before = datetime.now(UTC)
        ((count, now, agree),) = self.answers(["""
            WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2000)
            SELECT count(DISTINCT datetime(iif(i, 'now', ''), 'subsec')), datetime('subsec'),
                   current_timestamp = datetime() AND current_date = date('now') FROM n"""])[0]
        self.assertEqual((count, agree), (1, 1))
        self.assertTrue(before <= datetime.fromisoformat(now + "Z") <= datetime.now(UTC))

    def test_the_zone_of_the_process(self):
        query = ("SELECT datetime('2024-07-01 10:00', 'localtime'), "
                 "datetime('2024-03-31 01:30', 'utc'), datetime('2024-07-01 10:00Z', 'utc')")
        with mock.patch.dict(os.environ, TZ="CET-1CEST,M3.5.0,M10.5.0/3"):
            self.expect({query: [("2024-07-01 12:00:00", "2024-03-31 00:30:00",
                                  "2024-07-01 10:00:00")]})

    def test_what_is_unknown_is_an_error_with_the_spelling_that_works(self):
        mistakes = {
            ("date(at, {})", "-1 week"): "write '-7 days'",
            ("unixepoch(at, '+1 day', {})", "2 Quarters"): "write '+6 months'",
            ("date(at, {})", "Europe/Berlin"): "local_time(at, 'Europe/Berlin')",
            ("datetime(at, {})", "start of week"): "date_trunc('week', at)",
            ("date(at, {})", "end of month"): "'+1 month', '-1 day'",
            ("time(at, {})", "+5 mins"): "seconds, minutes, hours",
            ("julianday(at, {})", "+1day"): "'-7 days'",
            ("date(at, {})", "weekday 7"): "'weekday 0' for Sunday",
            ("date(at, {})", "+0000-12-00"): "is no modifier",
            ("date(at, {})", "1e300 days"): "outside the years",
            ("strftime({}, at)", "%d %b"): "write %m",
            ("strftime({}, at)", "%y"): "write %Y",
            ("strftime({}, at)", "100%"): "%% for a percent sign",
            ("strftime(at, {})", "%Y"): "a format comes first",
            ("datetime({})", "03/Mar/2025:19:00:00"): "'2001-06-30 19:00:00'",
            ("date({})", "2025-02-30"): "is no ISO 8601 time",
            ("date({})", "yesterday"): "is no ISO 8601 time"}
        # A constant is refused though there is no row, and a computed text when its row comes.
        self.expect_messages({"SELECT " + call.format(f"'{text}'") + " FROM sale": part
                              for (call, text), part in mistakes.items()}, 1)
        self.load("sale", ["at", "note"], [("2025-03-01", "")])
        self.expect_messages({"SELECT " + call.format(f"note || '{text}'") + " FROM sale": part
                              for (call, text), part in mistakes.items()}, 1)
        self.expect_messages({f"SELECT {sql} FROM sale": part for sql, part in {
            "strftime('YYYY-MM', at)": "'%Y-%m-%d %H:%M:%S'",
            "date(1700000000)": "datetime(N, 'unixepoch')", "date(2001-6-30)": "goes in quotes",
            "date(1700000000000, 'unixepoch')": "N / 1000.0",
            "date(at, 'unixepoch')": "right after a number",
            "date(at, '+8000 years')": "outside the years"}.items()}, 1)
