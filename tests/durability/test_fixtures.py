"""The databases that earlier releases wrote open, show the same models, and resume."""

import shutil

from harness import ROOT, VARVE, FolderTest, add_tests, wait_until

FIXTURES = ROOT / "tests/fixtures"
PLUGIN = "--plugin", VARVE.parent / "tests/plugins/geo_plugin.so"
STORY = [("opened", (FIXTURES / name).read_text()) for name in ("story.next.vl", "story.late.vl")]
DEADLINES = [("event", 'event(2000, "new", "paid", "").'), ("event", 'event(20, "x", "held", "").')]
REVIEWS = [("paid", "paid(30, 2)."), ("paid", "paid(50, 9).")]
# For each database: later facts, then late ones; and a query with its answer after them.
SEQUELS = {
    "story": (STORY, "SELECT count(*) FROM varve_models", "4"),
    "paused": (STORY, "SELECT count(*) FROM varve_models", "4"),
    "totals": ([("audit", "audit(1300)."), ("payment", "payment(5, 1.0).")],
               "SELECT payments FROM total WHERE at = 1300", "1201"),
    "deadlines": (DEADLINES, "SELECT count(*), sum(at) FROM overdue", "49,32275"),
    "catching_up": (DEADLINES, "SELECT count(*), sum(at) FROM reminded", "49,32618"),
    "entities": ([("opened", 'opened(60, "e").'), ("opened", 'opened(2, "b").')],
                 "SELECT count(*), sum(models) FROM varve_entities", "2,6"),
    "lowered": ([("door", 'door(200, "hall", "closed").'), ("door", 'door(80, "yard", "closed").')],
                "SELECT (SELECT sum(at) FROM left_open), (SELECT sum(events) FROM hourly), "
                "(SELECT sum(steps) FROM nearest), at FROM changed WHERE value = 'jammed'",
                "131,5,22,170"),
    "pending": (REVIEWS, "SELECT count(*) FROM possible.cause", "3"),
    "overtaken": (REVIEWS, "SELECT count(*) FROM varve_models", "3"),
    "followed": ([], "SELECT count(*), max(at), max(row) FROM line", "3,2025-01-01 00:00:00,3"),
    "published": ([("reading", 'reading(4, "b", 100).'), ("reading", 'reading(0, "a", 91).')],
                  "SELECT max(number), (SELECT row FROM varve_rejects) = 'bad,a,1', "
                  "(SELECT round(sum(probability), 3) FROM probable.fault) FROM varve_changes",
                  "10,1,2.833"),
    "forgotten": ([("locked", 'locked(30, "a").'), ("locked", 'locked(20, "b").')],
                  "SELECT openings, seconds, (SELECT min(at) FROM service), (SELECT round("
                  "probability, 9) FROM probable.blamed WHERE at = 30 AND by = 'wind') "
                  "FROM wear WHERE at = 30", "3,3.75,101,0.75"),
    "hosted": ([("report", 'report(3, "Vega", 60.17, 24.94).')],
               "SELECT km FROM leg WHERE at = 3", "82"),
}


def expected_models(models):
    """A migration from before format 4 runs a program with choices to its end."""
    finished = FIXTURES / "after-run" / models.name
    is_recomputed = int(models.parent.name.removeprefix("format-")) < 4 and finished.exists()
    return (finished if is_recomputed else models).read_text(encoding="utf-8")


class Fixtures(FolderTest):
    def check(self, models):
        shutil.copytree(models.with_suffix(""), self.folder / "db")
        self.assertEqual(self.varve("models", "db", "--revisions", *PLUGIN),
                         expected_models(models))
        self.varve("verify", "db")
        if models.stem == "followed":
            self.follow_further()
        loads, query, answer = SEQUELS[models.stem]
        for predicate, facts in loads:
            self.varve("load", "db", f"{predicate}=-", *PLUGIN, feed=facts)
            self.varve("verify", "db", "--deep", *PLUGIN)
        self.assertEqual(self.rows(query), [tuple(answer.split(","))])

    def follow_further(self):
        """The stored year overrides the flag's."""
        self.write("followed.log",
                   (FIXTURES / "followed.log").read_text() + "Jan  1 00:00:00 gate app: third\n")
        self.start("load", "db", "line=/proc/self/cwd/followed.log", "--follow", "--year", "2000",
                   "--row-number", "row")
        wait_until(lambda: len(self.rows("SELECT * FROM line")) > 2, "the new line")

    def test_migration_mends_a_search_that_format_2_left_behind(self):
        shutil.copytree(FIXTURES / "format-2/overtaken", self.folder / "db")
        self.assertIn("the same 9 models", self.varve("verify", "db", "--deep"))

    def test_a_finished_search_needs_no_run_after_its_migration(self):
        for fixture in FIXTURES.glob("format-*/story"):
            shutil.copytree(fixture, self.folder / fixture.parent.name)
            self.assertEqual(self.rows("SELECT complete FROM varve_status", fixture.parent.name),
                             [("1",)])
            self.assertEqual(self.rows("SELECT count(*) FROM possible.opened", fixture.parent.name),
                             self.rows("SELECT count(*) FROM (SELECT DISTINCT at, door FROM "
                                       "per_model.opened)", fixture.parent.name))

    def test_the_current_format_has_its_databases(self):
        self.create("input e(at: time).")
        [(current,)] = self.rows("SELECT format FROM varve_status")
        self.assertEqual({path.stem for path in FIXTURES.glob(f"format-{current}/*.models")},
                         set(SEQUELS))


add_tests(Fixtures, sorted(FIXTURES.glob("format-*/*.models")), Fixtures.check)
