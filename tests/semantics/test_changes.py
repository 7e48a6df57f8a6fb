"""Replaying the record of changes gives the published tables, however they came about."""

import json
from collections import Counter
from random import Random

from additions import RichProgram
from deadlines import Deadlines
from harness import PATIENCE, FolderTest, seeds
from history import History
from oracle import TooMany, parse_models
from partitioned import PartitionedProgram
from programs import Program


def entry(table, fact):
    return table, tuple(fact.items())


class ChangesTest(FolderTest):
    def changes(self, *options):
        return list(map(json.loads, self.varve("changes", "db", *options).splitlines()))

    def replay(self, changes, context=""):
        self.assertEqual([change["number"] for change in changes],
                         list(range(1, len(changes) + 1)), context)
        held = set()
        for change in changes:
            fact = entry(change["predicate"], change["fact"])
            self.assertNotEqual(fact in held, change["holds"], f"{change}\n{context}")
            held ^= {fact}
        return held

    def select(self, *queries):
        output = self.varve("sql", "db", ";".join(queries), "--format", "jsonl")
        return list(map(json.loads, output.splitlines()))

    def tables(self, names):
        rows = self.select(*(f"SELECT '{name}' AS name, * FROM {name}" for name in names))
        return {entry(row.pop("name"), row) for row in rows}

    def assert_recorded(self, *names):
        self.assertEqual(self.replay(self.changes()), self.tables(names))

    def load(self, name, facts, *options, verb="load", **more):
        return self.messages(verb, "db", f"{name}={self.write('facts.vl', facts)}", *options,
                             **more)

    def change_program(self, text):
        self.varve("program", "db", self.write("rules.vl", text))


def publishing(kind):
    class Publishing(kind):
        published = ()

        def publish_more(self):
            self.published = sorted({*self.published, *(
                self.random.choice(["", "", "certain.", "possible."]) + name
                for name in self.random.choices([*self.arity, "c", "d"], k=7))})

        def text(self):
            return super().text() + f"publish {', '.join(self.published)}.\n"

    return Publishing


class RandomHistories(ChangesTest):
    def live(self, random, program, batch, seen):
        program.publish_more()
        history, before = History(self, random, program, batch), []
        for _ in range(5):
            for _ in range(random.randint(1, 2)):
                history.step()
            if random.random() < 0.2:
                program.publish_more()
                history.command("program", history.file("rules.vl", program.text()))
            if random.random() < 0.2:
                history.log.append("varve run db --max-models 1")
                self.start("run", "db", "--max-models", "1").communicate("", PATIENCE)
            history.command("run", finish=True)
            changes = self.changes()
            self.assertEqual(changes[:len(before)], before, history)
            has_model = bool(parse_models(self.varve("models", "db")))
            self.assertEqual(self.replay(changes, history),
                             self.tables(program.published) if has_model else set(), history)
            before = changes
        self.assertEqual([row | {"holds": bool(row["holds"]), "fact": json.loads(row["fact"])}
                          for row in self.select("SELECT * FROM varve_changes")], before)
        self.varve("verify", "db", "--deep")
        seen.update(change["holds"] for change in before)

    def check(self, count, kind, batch=3, **features):
        seen = Counter()
        for seed in seeds(count):
            random = Random(seed)
            with self.subTest(seed=seed):
                try:
                    self.live(random, publishing(kind)(random, **features), batch, seen)
                except TooMany:
                    pass
        self.assertGreater(min(seen[True], seen[False]), 0)

    def test_one_model(self):
        self.check(2, Program, batch=20, times=40, values=4)
        self.check(1, RichProgram, batch=6)

    def test_choices_and_revisions(self):
        self.check(3, Program, choices=True, revisions=True)

    def test_entities(self):
        self.check(3, PartitionedProgram)
        self.check(3, PartitionedProgram, revisions=True)

    def test_deadlines(self):
        self.check(2, Deadlines, batch=2, times=12)


BASE = "input e(at: time, x: int).\n"
COPY = BASE + "derived p(at: time, x: int). p(T, X) :- e(T, X).\n"


class Record(ChangesTest):
    def setUp(self):
        super().setUp()
        self.create(COPY + "publish p.")
        self.load("e", "e(1, 1). e(2, 2). e(3, 3).")

    def test_after(self):
        changes = self.changes()
        self.assertEqual(changes[0], {"number": 1, "predicate": "p", "holds": True,
                                      "fact": {"at": 1, "x": 1}})
        for after in range(4):
            self.assertEqual(self.changes("--after", str(after)), changes[after:])
            self.assertEqual(self.rows(f"SELECT number FROM varve_changes WHERE number > {after}"),
                             [(str(number),) for number in range(after + 1, 4)])

    def test_a_number_that_was_never_given_out(self):
        for options in ([], ["--follow"]):
            output, errors = self.streams("changes", "db", "--after", "4", *options, status=1)
            self.assertEqual(output, "")
            self.assertIn("no change 4", errors)

    def test_following(self):
        reader = self.start("changes", "db", "--after", "2", "--follow")
        lines = [reader.stdout.readline()]
        for verb in ("load", "retract", "load"):
            self.load("e", "e(0, 7).", verb=verb)
            lines.append(reader.stdout.readline())
        self.assertEqual(list(map(json.loads, lines)), self.changes("--after", "2"))

    def test_what_is_undone_before_a_run_is_no_change(self):
        self.load("e", "e(0, 7).", "--no-run")
        self.load("e", "e(0, 7).", "--no-run", verb="retract")
        self.varve("run", "db")
        self.change_program(COPY + "p(T, X) :- e(T, X), X > 1. publish p.")
        self.assertEqual(len(self.changes()), 3)

    def test_a_pause_withdraws_nothing(self):
        self.load("e", "e(0, 0).", "--until", "1", repair="never")
        self.varve("run", "db")
        self.assertEqual([change["fact"] for change in self.changes("--after", "3")],
                         [{"at": 0, "x": 0}])

    def test_other_columns(self):
        for columns, values in [("y: int", "X"), ("y: text", "to_text(X)"),
                                ("y: int, z: int", "X, T"), ("x: int", "X"),
                                ("x: float", "to_float(X) / 3.0")]:
            with self.subTest(columns):
                self.change_program(BASE + f"""derived p(at: time, {columns}).
                    p(T, {values}) :- e(T, X). publish p.""")
                self.assert_recorded("p")

    def test_a_timed_predicate_becomes_static_and_back(self):
        for program in (BASE + "derived p(at: int, x: int). p(1, 1). p(5, 5). ", COPY):
            self.change_program(program + "publish p.")
            self.assert_recorded("p")

    def test_a_table_is_dropped_and_comes_back(self):
        for between in (BASE, COPY):
            self.change_program(between)
            self.load("e", "e(1, 1). e(2, 2).", verb="retract")
            self.load("e", f"e(1, {len(between)}).")
            self.change_program(COPY + "publish p.")
            self.assert_recorded("p")

    def test_a_dropped_predicate_is_withdrawn(self):
        self.change_program(BASE + "publish e.")
        self.assert_recorded("e")

    def test_a_backup_has_the_record(self):
        self.varve("backup", "db", "copy")
        self.assertEqual(self.varve("changes", "copy"), self.varve("changes", "db"))


class Unfinished(ChangesTest):
    def test_an_entity_at_a_limit_withdraws_nothing_and_holds_up_no_other(self):
        self.create(BASE + """partition by x. derived c(at: time, x: int, v: int).
            c(T, X, 0) or c(T, X, 1) :- e(T, X).
            derived n(at: time, x: int, v: int).
            n(T, X, N) :- e(T, X), sum(N, V * S sth (c(S, X, V), S <= T)).
            publish possible.n, certain.c.""")
        self.load("e", "e(1, 1). e(1, 2).")
        before = self.replay(self.changes())
        self.load("e", "e(2, 2). " + " ".join(f"e({2**n}, 1)." for n in range(1, 5)),
                  "--max-models", "20", status=3)
        during = self.replay(self.changes())
        self.assertLess(before, during)
        self.assertIn(entry("possible.n", {"at": 2, "x": 2, "v": 3}), during)
        self.load("e", "e(1, 1).", "--max-models", "20", verb="retract", status=3)
        self.varve("run", "db")
        self.assert_recorded("possible.n", "certain.c")


class Names(ChangesTest):
    def test_publish_may_name_a_predicate(self):
        self.create(BASE + """derived publish(at: time, x: int). derived certain(x: int).
            publish(T, X) :- e(T, X). publish publish.certain(4).
            publish certain, certain.certain.""")
        self.load("e", "e(1, 1).")
        self.assertEqual(len(self.changes()), 3)
        self.assert_recorded("publish", "certain", "certain.certain")

    def test_a_predicate_may_have_the_name_of_the_record(self):
        self.create("input varve_changes(at: time, x: int). publish varve_changes.")
        self.load("varve_changes", "varve_changes(1, 7).")
        self.assertEqual(self.rows("SELECT * FROM varve_changes"), [("1", "7")])
        self.assert_recorded("varve_changes")

    def test_nothing_is_published(self):
        self.create(COPY)
        self.load("e", "e(1, 1).")
        output, errors = self.streams("changes", "db")
        self.assertEqual(output, "")
        self.assertIn("no table is published", errors)
