"""What `weigh` gives."""

import math

import dask

import varve
import varve.dask
from support import PackageTest

PROGRAM = """partition by id. weigh pick(ratio).
input offer(at: time, id: int, ratio: float). derived pick(at: time, id: int, ratio: float).
one(pick(T, I, R) sth offer(T, I, R)) :- offer(T, I, _)."""
OFFERS = [(1, 1, 1.0), (1, 1, 3.0), (1, 2, 0.0), (1, 2, 2.0), (1, 2, 8.0), (1, 3, 5.0)]
SHARES = [(1, 1.0, 0.25), (1, 3.0, 0.75), (2, 0.0, 0.0), (2, 2.0, 0.2), (2, 8.0, 0.8),
          (3, 5.0, 1.0)]
QUERY = "SELECT id, ratio, round(probability, 9) FROM probable.pick"


class Probabilities(PackageTest):
    def test_an_entitys_models_come_by_falling_weight(self):
        models = list(varve.solve(PROGRAM, offer=OFFERS).entity(2).models())
        self.assertEqual([round(model.probability, 9) for model in models], [0.8, 0.2, 0])
        self.assertAlmostEqual(models[0].ln_weight, math.log(8))
        self.assertIsNone(models[2].ln_weight)

    def test_a_combination_weighs_the_product_over_its_entities(self):
        db = varve.solve(PROGRAM, offer=OFFERS)
        self.assertAlmostEqual(db.model(1).ln_weight, math.log(3 * 8 * 5))
        self.assertCountEqual([round(model.probability, 9) for model in db.models()],
                              [0.6, 0.2, 0.15, 0.05, 0, 0])
        self.assertAlmostEqual(db.best().model().probability, 1)

    def test_an_explanation_has_its_facts_probability(self):
        db = varve.solve(PROGRAM, offer=OFFERS)
        for fact, share in ("1, 1.0", 0.25), ("3, 5.0", 1), ("2, 0.0", 0), ("1, 7.0", 0):
            self.assertAlmostEqual(db.why(f"pick(1, {fact})").probability, share)

    def test_a_pattern_has_a_verdict_of_its_own(self):
        db = varve.solve(PROGRAM, offer=[*OFFERS, (1, 4, 1.0), (1, 4, 4.0)])
        why = db.why("pick(_, _, 1.0)")
        self.assertEqual((why.holds, why.certain, why.pattern.facts), (True, False, 2))
        self.assertAlmostEqual(why.probability, 0.25)
        self.assertAlmostEqual(why.pattern.probability, 1 - 0.75 * 0.8)
        why = db.why("pick(_, 1, _)")
        self.assertEqual((why.certain, why.pattern), (False, varve.PatternVerdict(2, True, 1)))
        self.assertIsNone(db.why("pick(1, 1, 1.0)").pattern)

    def test_a_combination_explains_its_own_facts(self):
        for model in varve.solve(PROGRAM, offer=OFFERS).models():
            picks = {fact.values[1:] for fact in model.facts("pick")}
            for entity, ratio, _ in SHARES:
                for question in f"pick(1, {entity}, {ratio})", f"pick(_, _, {ratio})":
                    self.assertEqual(model.why(question).holds, (entity, ratio) in picks, question)

    def test_there_is_none_without_weigh_or_without_weight(self):
        for db in (varve.solve(PROGRAM.replace("weigh pick(ratio).", ""), offer=OFFERS),
                   varve.solve(PROGRAM, offer=[(1, 1, 1.0), (1, 1, 3.0), (2, 1, 0.0)])):
            self.assertIsNone(db.why("pick(1, 1, 1.0)").probability)
        self.assertIsNone(db.model(1).probability)
        with self.warns("weigh 0"):
            self.assertEqual({row[2] for row in db.sql(QUERY)}, {None})

    def test_probable_is_a_table(self):
        db = varve.solve(PROGRAM, offer=OFFERS)
        self.assertCountEqual(db.sql(QUERY).fetchall(), SHARES)
        self.assertEqual(db.sql("SELECT * FROM probable.pick").to_pandas().probability.dtype, float)

    def test_shards_give_the_same(self):
        self.enterContext(dask.config.set(scheduler="synchronous"))
        sharded = varve.dask.create("db", PROGRAM, shards=3)
        sharded.load(offer=OFFERS)

        def rows(query, **options):
            return list(sharded.sql(query, **options).compute().itertuples(index=False, name=None))

        self.assertCountEqual(rows(QUERY), SHARES)
        self.assertCountEqual(rows(QUERY, best=True), [(1, 3, 1), (2, 8, 1), (3, 5, 1)])
        self.assertCountEqual(rows("SELECT id, round(sum(ratio * probability), 9) "
                                   "FROM probable.pick GROUP BY id"), [(1, 2.5), (2, 6.8), (3, 5)])
        self.assertAlmostEqual(sharded.why("pick(1, 2, 2.0)").probability, 0.2)
        with self.fails(varve.QueryError, "per_shard=True"):
            sharded.sql("SELECT sum(probability) FROM probable.pick")
