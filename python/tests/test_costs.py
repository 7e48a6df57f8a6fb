"""What `minimize` gives under `partition by`."""

import varve
from support import PackageTest, rows

PROGRAM = """partition by id. minimize revisions, c(k).
input e(at: time, id: int). input shut(at: time, id: int). derived c(at: time, id: int, k: int).
one(c(T, I, K) sth choose(K, [3, 5])) :- e(T, I).
fail(+e(T, I)) :- shut(T, I), not e(T, I)."""


class Costs(PackageTest):
    def test_a_combination_costs_the_sum_over_its_entities(self):
        db = varve.solve(PROGRAM, e=[(1, 1)], shut=[(1, 2)])
        self.assertEqual(db.model().cost, [1, 6])
        self.assertEqual(sorted(model.cost[1] for model in db.models()), [6, 8, 8, 10])
        self.assertEqual(db.entity(1).model().cost, [0, 3])

    def test_a_best_model_that_is_unique_comes_with_no_warning(self):
        self.assertEqual(rows(varve.solve(PROGRAM, e=[(1, 1)]).best(), "c"), [(1, 1, 3)])

    def test_an_unfinished_entity_has_no_cost_and_no_best_model(self):
        db = varve.solve(PROGRAM, e=[(1, 1)], models=1)
        for ask in (lambda: db.model().cost, lambda: rows(db.best(), "c"), db.best().model,
                    lambda: db.sql("SELECT * FROM possible.c").to_pandas()):
            self.assertRaisesRegex(varve.QueryError, "unfinished", ask)
        with self.assertWarnsRegex(varve.VarveWarning, "1 unfinished"):
            self.assertEqual(rows(db.best(skip_unfinished=True), "c"), [])
        self.assertEqual(db.entity(1).model().cost, [])
