"""What a database keeps on disk follows its facts, and not the commands that it has seen."""

from harness import FolderTest
from ledger_log import PROGRAM, payments


class Upkeep(FolderTest):
    def files(self):
        return [path for path in (self.folder / "db").rglob("*") if path.is_file()]

    def size(self):
        return sum(path.stat().st_size for path in self.files())

    def test_many_loads_leave_few_files(self):
        self.create(PROGRAM)
        for time in range(60):
            self.varve("load", "db", "payment=-", feed=payments([time]))
        self.assertLess(len(self.files()), 30)

    def test_models_share_their_past(self):
        self.create(PROGRAM + 'cause(T, "fraud") or cause(T, "slip") :- alarm(T).')
        self.varve("load", "db", "payment=-", feed=payments(range(100_000)))
        alone = self.size()
        self.varve("load", "db", "alarm=-", feed="at\n99970\n99980\n99990\n")
        self.assertEqual(self.varve("models", "db", "--count"), "// 27 models\n")
        self.assertLess(self.size(), 1.5 * alone)

    def test_the_space_of_withdrawn_doubts_comes_back(self):
        self.create(PROGRAM + """
            derived blamed(at: time, account: text, total: int, alarm: time, kind: text).
            cause(T, "fraud") or cause(T, "slip") :- alarm(T).
            blamed(T, A, N, S, K) :- balance(T, A, N), cause(S, K), S <= T.""")
        self.varve("load", "db", "alarm=-", feed="at\n1\n2\n")
        self.varve("load", "db", "payment=-", feed=payments(range(20_000)))
        nine = self.size()
        self.varve("retract", "db", "alarm=-", feed="at\n1\n2\n")
        self.assertEqual(self.varve("models", "db", "--count"), "// 1 model\n")
        self.assertLess(self.size(), nine / 2)

    def test_a_chain_of_repairs_stores_each_once(self):
        self.create("""input opened(at: time). input closed(at: time).
            derived span(at: time, since: time).
            span(T, S) :- closed(T), opened(S < T).
            fail(+opened(T - 1)) :- closed(T), not opened(T - 1).""")
        self.varve("load", "db", "closed=-", "--columns", "at",
                   feed="".join(f"{10 * n}\n" for n in range(3000)))
        self.assertLess(self.size(), 3000 * 500)
        self.varve("load", "db", "opened=-", feed="at\n14999\n")
        self.assertEqual(self.rows("SELECT count(*), sum(at - since) FROM span"), [("3000",) * 2])
        self.assertEqual(self.rows("SELECT count(*) FROM varve_revisions"), [("2999",)])
        self.varve("verify", "db", "--deep")
