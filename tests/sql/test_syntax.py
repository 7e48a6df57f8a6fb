"""Varve reads and edits a query before SQLite runs it. That must not change what is right already:
the rows, and the names of the columns."""

import json
import sqlite3
from random import Random

from answers import AnswerTest

PROGRAM = """
time timestamp.
input t(at: time, n: int, s: text).
input u(n: int, rows: int, filter: text).
input step_of(case: text, order: int, n: int).
input group(n: int).
input place(id: int, x: float).
input kit(id: int, parts: list<(text, duration?, time)>, sizes: set<float>).
"""
TABLES = {"t(at TEXT, n INTEGER, s TEXT)": [("2001-01-01 10:00:00", 1, "a"),
                                            ("2001-01-02 01:00:00", 2, "B"),
                                            ("2002-03-04 05:06:07", 2, "2")],
          'u(n INTEGER, "rows" INTEGER, "filter" TEXT)': [(1, 7, "x"), (3, 8, "y")]}
VIEWS = """CREATE TEMP VIEW IF NOT EXISTS temp.[odd name](a, "b c") AS
             SELECT at, n FROM t WHERE at > '2001-01-02' OR n = 1 /* stays */;
           CREATE TEMP VIEW numbers AS VALUES (1), (5);"""
# Most hold a comparison that is edited, so that the edit meets the syntax around it.
EDITED = "at >= '2001-01-01'"
QUERIES = [
    f"SELECT {EDITED}, ({EDITED}) 'quoted', {EDITED} AS [a b], NOT {EDITED} `c` FROM t",
    f"SELECT {EDITED} /* a comment */, n -- another\n FROM t",
    "SELECT at>'2001-01-02'AND'2003'>at,n FROM t",
    f"SELECT ALL t.*, 't'.n + 1, main.t.s || 'x' FROM main.t NOT INDEXED WHERE {EDITED}",
    f"SELECT DISTINCT {EDITED} FROM t GROUP BY {EDITED} HAVING max({EDITED}) ORDER BY {EDITED}",
    f"SELECT {EDITED} FROM t UNION SELECT 5 EXCEPT SELECT 6 ORDER BY {EDITED} DESC NULLS LAST",
    f"SELECT 5 AS x UNION ALL SELECT {EDITED} FROM t ORDER BY {EDITED} LIMIT 1, 2",
    "SELECT coalesce(at, 'never') FROM t UNION SELECT 'x' ORDER BY coalesce(at, 'never')",
    "SELECT n AS at, at AS n FROM t ORDER BY at + 1, n",
    "SELECT n * 2 AS twice, at AS x FROM t WHERE twice - 1 > 1 AND x > '2002'",
    "SELECT at - 1 FROM (SELECT n AS at FROM t)",
    "SELECT (SELECT at - 1 FROM (SELECT 5 AS at)) FROM t",
    "WITH t(at) AS (VALUES (3)) SELECT at * 2 FROM t",
    "WITH a AS NOT MATERIALIZED (SELECT * FROM b), b AS MATERIALIZED (SELECT n at FROM t) "
    "SELECT sum(at) FROM a",
    "WITH unused AS (SELECT at * 2 FROM t) SELECT 1",
    "WITH RECURSIVE d(day) AS (SELECT date(min(at)) FROM t UNION ALL SELECT date(day, '+1 day') "
    "FROM d WHERE day < '2001-01-03') SELECT day, count(at) FROM d LEFT JOIN t ON date(at) = day "
    "GROUP BY 1",
    f"SELECT * FROM (t NATURAL LEFT OUTER JOIN u) CROSS JOIN (SELECT 1 AS one) WHERE {EDITED}",
    f"SELECT n, rows, filter FROM t FULL JOIN u USING (n) WHERE n > 2 OR {EDITED}",
    f"SELECT j.value, j.key + 1 FROM t, json_each(json_array(n, {EDITED})) AS j WHERE value < 2",
    f"SELECT count(*) filter, max(n) over, min(n) window FROM t WHERE {EDITED}",
    f"SELECT count(*) FILTER (WHERE {EDITED}) OVER (w GROUPS BETWEEN 1 PRECEDING AND CURRENT ROW "
    "EXCLUDE TIES) FROM t WINDOW w AS (PARTITION BY n ORDER BY at)",
    "SELECT sum(n) OVER (ORDER BY julianday(at) RANGE 1 PRECEDING), "
    "sum(n) OVER (ORDER BY at RANGE UNBOUNDED PRECEDING) FROM t",
    "SELECT at ISNULL, at NOT NULL, at IS NOT DISTINCT FROM '2001-01-02 01:00:00', n IS TRUE, "
    "at LIKE '2001!-%' ESCAPE '!', at NOT GLOB '*7', n IN (), n NOT IN numbers, "
    "at BETWEEN '2001' AND '2002' = 1 FROM t",
    "SELECT strftime('%s', at) - strftime('%s', '2001-01-01'), strftime('%H', at) + 0, "
    "unixepoch(at) % 60, CAST(substr(at, 1, 4) AS DECIMAL(4, 0)) / 2, length(at) - 1 FROM t",
    "SELECT date(at), count(*) FROM t WHERE date(at) BETWEEN '2001-01' AND '2001-12-31' "
    "AND strftime('%Y', at) = '2001' AND time(at) < '12:00' GROUP BY date(at)",
    "SELECT 0x1F, 1e2, .5, 5., -9223372036854775808, hex(x'4a'), ~n << 1 | 2, - - n FROM t",
    "SELECT CASE s WHEN 'a' THEN at ELSE 'none' END, nullif(at, '2001-01-02 01:00:00') FROM t",
    'SELECT "b c", a FROM "ODD NAME" WHERE ("b c", a) IN (SELECT n, at FROM t)',
    f"SELECT * FROM (SELECT {EDITED}, at, at FROM t)",
    "VALUES (date('2001-01-02') > '2001-01-01T00:00', 2), (3, 4)",
    "SELECT name FROM pragma_table_info('u') WHERE cid > 0"]


class Syntax(AnswerTest):
    def setUp(self):
        super().setUp()
        self.create(PROGRAM)
        self.peer = sqlite3.connect(":memory:")
        self.addCleanup(self.peer.close)
        for declaration, rows in TABLES.items():
            name = declaration[0]
            self.peer.execute(f"CREATE TABLE {declaration}")
            self.peer.executemany(f"INSERT INTO {name} VALUES (?, ?, ?)", rows)
            self.load(name, [c[0] for c in self.peer.execute(f"SELECT * FROM {name}").description],
                      rows)

    def test_rows_and_names_are_those_of_sqlite(self):
        self.peer.executescript(VIEWS)
        for query, found in zip(QUERIES, self.records(QUERIES, VIEWS)):
            with self.subTest(query):
                cursor = self.peer.execute(query)
                names = [column[0] for column in cursor.description]
                self.assertTrue(found)
                self.assertCountEqual(found, [dict(zip(names, row)) for row in cursor])

    def deepest(self, expression):
        """A query with as many parentheses around the expression as SQLite takes."""
        def nested(depth):
            return f"SELECT {'(' * depth}{expression}{')' * depth} AS n FROM t WHERE s = '2'"

        def compiles(depth):
            try:
                return bool(self.peer.execute(nested(depth)))
            except sqlite3.OperationalError:
                return False

        return nested(max(filter(compiles, range(200))))

    def test_a_query_too_deep_to_edit_runs_only_if_it_has_no_times(self):
        self.expect({self.deepest("count(s ->> '$' + 1 > 0)"): [(1,)]})
        self.expect_messages({self.deepest("count(at - (at - 1) > 0)"): "cannot follow"}, 1)

    def test_a_name_that_is_a_keyword_is_told_to_be_quoted(self):
        self.expect_messages({query: f'so as a name it needs quotes: "{word}"' for query, word in {
            "SELECT case FROM step_of": "case", "SELECT n, case, n FROM step_of": "case",
            "SELECT CASE, count(*) FROM step_of": "CASE", "SELECT s.case FROM step_of s": "case",
            "SELECT n FROM step_of WHERE case = 'a'": "case", "SELECT ORDER FROM step_of": "ORDER",
            "SELECT n FROM step_of GROUP BY case": "case",
            "SELECT count(DISTINCT case) FROM step_of": "case",
            "SELECT CASE WHEN case > 'a' THEN 1 END FROM step_of": "case",
            "SELECT n FROM step_of ORDER BY order DESC": "order",
            "SELECT * FROM Group": "Group", "SELECT n AS index FROM t": "index"}.items()}, 1)
        self.assertIn('needs quotes: "case"', self.messages(
            "retract", "db", "step_of", "--where", "case = 'a'", status=1))
        for query in ["SELECT CASE WHEN n THEN 1 FROM step_of", "SELECT n FROM step_of ORDER n",
                      "SELECT n AS FROM t", "SELECT n, FROM t"]:
            self.assertNotIn("keyword", self.messages("sql", "db", query, status=1), query)

    def test_a_float_is_found_by_the_digits_that_were_loaded(self):
        random = Random(0)
        spellings = ["48.855518", "5e-324", "1.7976931348623157e308"]
        spellings += [f"{random.uniform(-180, 180):.6f}" for _ in range(300)]
        spellings += [f"{random.random():.5f}e{random.randint(-305, 305)}" for _ in range(300)]
        self.load("place", ["id", "x"], [(i, float(text)) for i, text in enumerate(spellings)])
        for form in ["{}", "'{}'", "CAST('{}' AS REAL)"]:
            self.expect({f"SELECT id FROM place WHERE x = {form.format(text)}": [(i,)]
                         for i, text in enumerate(spellings)})

    def test_a_compound_is_found_by_its_json_and_read_back_whole(self):
        kits = [(1, [], []), (2, [['a "b"\\\n\u0001é😀', 0.000001, "2001-01-01T00:00:00"],
                                  ["", None, "1969-12-31T23:59:59.5"]], [-1.5, 1e100])]
        self.load("kit", ["id", "parts", "sizes"], kits)
        (read,) = self.answers(["SELECT id, parts, sizes FROM kit ORDER BY id"])
        self.assertEqual([(i, [part[:2] for part in parts], sizes) for i, parts, sizes in read],
                         [(i, [part[:2] for part in parts], sizes) for i, parts, sizes in kits])
        self.expect({
            "SELECT a.id FROM kit a WHERE (a.parts, a.sizes) IN (SELECT parts || '', sizes || '' "
            "FROM kit) ORDER BY 1": [(1,), (2,)],
            "SELECT id FROM kit WHERE parts IN ('[', '[1]', '[[]]', '[] ', '[]]', '{}', '')": [],
            "SELECT sizes FROM kit WHERE id = 1 UNION ALL VALUES ('[1 , 2]'), ('[1.5]x')":
                [([],), ([1, 2],), ("[1.5]x",)]})
        self.assertEqual(json.loads(self.rows("SELECT sizes FROM kit WHERE id = 2")[0][0]),
                         kits[1][2])
