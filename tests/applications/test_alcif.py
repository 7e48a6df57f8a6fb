"""The ALCIF tableau and the functions that call it."""

from random import Random

from harness import ROOT, FolderTest
from knowledge_bases import endless_knowledge_base, konclude, random_knowledge_base, written

EXAMPLES = ROOT / "examples" / "alcif"
A, B, R, BACK = 'named("A")', 'named("B")', 'role("r")', 'inverse("r")'

# The ABox, the TBox, and whether they have a model.
KNOWN = {
    "nothing": ("", "", True),
    "no empty interpretation": ("", "subclass(top, bottom)", False),
    "two witnesses": (f'instance("a", both(some({R}, {A}), some({R}, neg({A}))))', "", True),
    "one witness": (f'instance("a", both(some({R}, {A}), some({R}, neg({A}))))',
                    f"functional({R})", False),
    "unique names": (f'related("a", {R}, "b"), related("c", {BACK}, "a")',
                     f"functional({R})", False),
    "the parent is the witness": (f'instance("a", both({A}, some({R}, some({BACK}, neg({A})))))',
                                  f"functional({BACK})", False),
    "only infinite models": (f'instance("a", both(neg({A}), some({R}, {A})))',
                             f"subclass({A}, some({R}, {A})), functional({BACK})", True),
    "equal labels under unequal parents": (
        f'instance("a", both(neg({A}), some({R}, {B})))',
        f"subclass({B}, both({A}, both(some({BACK}, neg({A})), some({R}, {B})))),"
        f"functional({BACK})", False),
    # Konclude calls the next two satisfiable. In the first, nothing with a successor is A, being
    # its successor's predecessor. So no predecessor of anything is A, which makes "a" an A.
    "a cyclic definition": (f'related("a", {R}, "b")',
                            f"equivalent({A}, only({R}, only({BACK}, neg({A}))))", False),
    # "b" is the only successor of its predecessors, so it is A exactly if it is not.
    "a cyclic definition over a function": (
        f'related("a", {R}, "b")',
        f"equivalent({A}, some({BACK}, only({R}, neg({A})))), functional({R})", False),
}

QUESTIONS = """
include "std/alcif_syntax.vl".
input question(name: text, abox: set<assertion>, tbox: set<axiom>).
derived answer(name: text, satisfiable: bool).
answer(Name, satisfiable(ABox, TBox)) :- question(Name, ABox, TBox).
"""


def question(name, abox, tbox):
    return f'question("{name}", {{{abox}}}, {{{tbox}}}).\n'


def pigeonhole(holes):
    """Unsatisfiable, and exponential for any tableau."""
    def sits(pigeon, hole):
        return f'named("{pigeon} in {hole}")'
    axioms = []
    for pigeon in range(holes + 1):
        somewhere = "bottom"
        for hole in range(holes):
            somewhere = f"either({sits(pigeon, hole)}, {somewhere})"
            axioms += [f"subclass({sits(pigeon, hole)}, neg({sits(other, hole)}))"
                       for other in range(pigeon)]
        axioms.append(f"subclass(top, {somewhere})")
    return ", ".join(axioms)


class Alcif(FolderTest):
    def answers(self, questions):
        self.varve("init", "db", self.write("rules.vl", QUESTIONS + "".join(questions)))
        return {name: verdict == "1" for name, verdict in self.rows("SELECT * FROM answer")}

    def test_known_answers(self):
        self.assertEqual(
            self.answers(question(name, abox, tbox) for name, (abox, tbox, _) in KNOWN.items()),
            {name: verdict for name, (_, _, verdict) in KNOWN.items()})

    def test_random_knowledge_bases_agree_with_konclude(self):
        self.require("Konclude")
        random = Random(1)
        bases = [random_knowledge_base(random) for _ in range(240)]
        bases += [endless_knowledge_base(random) for _ in range(60)]
        expected = konclude(bases, self.folder)
        self.assertGreater(min(expected.count(True), expected.count(False)), 75)
        self.assertGreater(expected[240:].count(True), 30)
        questions = [question(number, *(", ".join(map(written, box)) for box in base))
                     for number, base in enumerate(bases)]
        answers = self.answers(questions)
        self.assertEqual([text for number, text in enumerate(questions)
                          if answers[str(number)] != expected[number]], [])

    def test_family(self):
        self.varve("init", "db", EXAMPLES / "family.vl")
        query = "SELECT individual, class FROM {}.instance_of WHERE class <> 'Person'"
        self.assertEqual(self.rows(query.format("certain")), [("Anne", "Poor"), ("Fred", "Poor")])
        self.assertEqual(self.rows(query.format("possible")),
                         [("Anne", "Poor"), ("Bob", "Poor"), ("Bob", "Rich"), ("Fred", "Poor")])

    def test_functions_work_after_a_restart_and_add_no_choices(self):
        self.varve("init", "db", EXAMPLES / "shipments.vl")
        self.write("packed.csv", "at,crate,item,class\n7,crate 3,peas,Frozen\n")
        self.write("scanned.csv", "at,crate\n8,crate 3\n")
        self.varve("load", "db", "packed=packed.csv", "scanned=scanned.csv")
        self.assertEqual(self.rows("SELECT * FROM classified"), [
            ("3", "crate 1", "Chilled"), ("4", "crate 2", "Hazardous"),
            ("8", "crate 3", "Chilled")])
        self.assertEqual(self.rows("SELECT * FROM mispacked"), [("6", "crate 2")])
        self.assertEqual(self.rows("SELECT count(*) FROM varve_models"), [("1",)])

    def test_a_hard_question_stops_with_the_run(self):
        self.write("rules.vl", QUESTIONS + question("hard", "", pigeonhole(14)))
        self.assertIn("--timeout", self.messages("init", "db", "rules.vl", "--timeout", "300ms",
                                                 status=3))

    def test_other_types_of_the_same_names_are_refused(self):
        self.write("rules.vl", "type assertion = a. type axiom = b. derived p(x: bool).\n"
                               "p(satisfiable({a}, {b})).")
        self.assertIn("std/alcif_syntax.vl", self.messages("check", "rules.vl", status=1))
