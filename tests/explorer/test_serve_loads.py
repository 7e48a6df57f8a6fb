"""`varve serve`: what a load or a retraction does, alone and among others."""

import bz2
import gzip
import lzma
import subprocess
import time
import zlib
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta, timezone

from feeding import PAYMENTS, ServerTest, as_text, payments

SHARES = """
input   price(at: time, parts: int).
input   waived(at: time).
derived share(at: time, amount: int).
share(T, 100 / N) :- price(T, N), not waived(T).
publish share.
"""


class Reading(ServerTest):
    def setUp(self):
        super().setUp()
        self.create(PAYMENTS)
        self.serve()

    def test_formats_are_recognised_and_run_before_the_answer(self):
        bodies = [payments((1, "a", 200)), "at\taccount\tamount\n2\ta\t200\n",
                  '{"at": 3, "account": "a", "amount": 200}\n',
                  '[{"at": 4, "account": "a", "amount": 200}]', 'payment(5, "a", 200).',
                  "at=6 account=a amount=200\n"]
        for count, body in enumerate(bodies, 1):
            self.assertEqual(self.send(body), {"rows": 1, "rejected": 0, "last_change": count})
            self.assert_stored([(at + 1, "a") for at in range(count)], "alert")

    def test_compressed_and_chunked_bodies(self):
        def zstd(data):
            return subprocess.run(["zstd"], input=data, capture_output=True, check=True).stdout

        rows = [(at, "a", 1) for at in range(8)]
        bodies = (payments(row).encode() for row in rows)
        for pack in (gzip.compress, bz2.compress, lzma.compress, zstd):
            self.send(pack(next(bodies)))
        self.send(gzip.compress(next(bodies)), headers={"Content-Encoding": "gzip"})
        self.send(next(bodies), headers={"Content-Type": "application/x-www-form-urlencoded"})
        for body in (next(bodies), gzip.compress(next(bodies))):
            self.send([body[i:i + 5] for i in range(0, len(body), 5)])
        cut = gzip.compress(payments(*((at, "b", 1) for at in range(5000))).encode())[:-900]
        self.assertIn("cut short", self.send(cut, 400)["error"])
        self.assert_stored(rows)

    def test_an_unknown_compression_is_refused(self):
        self.send(zlib.compress(payments((1, "a", 5)).encode()), 415,
                  headers={"Content-Encoding": "deflate"})
        self.assert_stored([], "varve_rejects")

    def test_reading_options_are_parameters_of_their_request_alone(self):
        self.send("# top\n1;x;a;5\n", columns="at,_,account,amount", delimiter=";", skip_lines=1)
        self.send("b paid 6 at 2\n", pattern=r"(?P<account>\w+) paid (?P<amount>.+) at (?P<at>.+)")
        self.send('{"hits": [{"at": 3, "who": "c", "amount": 7}]}', format="json", records="hits",
                  map="account=who")
        self.send(payments((4, "é", 8)).encode("cp1252"), encoding="windows-1252")
        self.send(payments((5, "é", 9)).encode())
        self.assert_stored([(1, "a", 5), (2, "b", 6), (3, "c", 7), (4, "é", 8), (5, "é", 9)])

    def test_a_wrong_request_is_told_why_and_stores_nothing(self):
        body = payments((1, "a", 5))
        for reason, parameters in (("no predicate", {"predicate": "paymnt"}),
                                   ("derived", {"predicate": "alert"}),
                                   ("`delimiter`", {"delimeter": ";"}),
                                   ("no such parameter", {"rejects": "saved"}),
                                   ("retraction", {"where": "at = 1"}),
                                   ("timezone", {"timezone": "Nowhere"})):
            self.assertIn(reason, self.send(body, 400, **parameters)["error"])
        self.assertEqual(self.exchange("api/load", body)[0], 400)
        self.assertEqual(self.exchange("api/retract", predicate="payment", where="1")[0], 405)
        self.assert_stored([])

    def test_bad_rows_are_kept_once_and_sending_again_is_safe(self):
        body = payments((1, "a", 200), (2, "b", "much"), (3, "c", 300))
        for _ in range(2):
            self.assertEqual(self.send(body), {"rows": 2, "rejected": 1, "last_change": 2})
        self.server.kill()
        self.server.wait()
        self.serve()
        self.assertEqual(self.send(body), {"rows": 2, "rejected": 1, "last_change": 2})
        self.assert_stored([(1, "a", 200), (3, "c", 300)])
        [reject] = self.rows("SELECT * FROM varve_rejects")
        self.assertEqual(reject[2:], ("payment", "request", "3",
                                      'column amount: "much" is not an int', "2,b,much"))

    def test_strict_refuses_the_whole_body(self):
        answer = self.send(payments((1, "a", 200), (2, "b", "much")), 400, strict=1)
        self.assertIn("line 3, column amount", answer["error"])
        self.send(payments((3, "c", 1)), strict=1)
        self.assert_stored([(3, "c", 1)])
        self.assert_stored([], "varve_rejects")

    def test_retraction_by_body_and_by_condition(self):
        self.send(payments(*((at, "a", 200) for at in range(5))))
        for removed in (1, 0):
            self.assertEqual(self.send(payments((0, "a", 200), (9, "z", 1)), route="retract"),
                             {"removed": removed, "rejected": 0, "last_change": 6})
        for removed in (2, 0):
            self.assertEqual(self.send("", route="retract", where="at > 2"),
                             {"removed": removed, "rejected": 0, "last_change": 8})
        self.assertEqual(self.send("", route="retract")["removed"], 0)
        for where in ("", "at >", "nothing = 1"):
            self.send("", 400, route="retract", where=where)
        self.assert_stored([(1, "a"), (2, "a")], "alert")
        self.assertEqual(self.replay(self.changes()), as_text([(1, "a"), (2, "a")]))


class Screening(ServerTest):
    def test_a_row_dated_far_ahead_is_bad(self):
        self.create("time timestamp." + PAYMENTS)
        now = datetime.now(timezone.utc)
        body = payments(*((now + timedelta(hours=hours), "a", hours) for hours in (0, 12, 48)))
        self.serve()
        self.send(body, 400, strict=1)
        self.assertEqual(self.send(body)["rejected"], 1)
        self.assertEqual(self.rows("SELECT amount FROM payment"), as_text([[0], [12]]))
        self.stop()
        self.serve("--max-ahead", "3d")
        self.assertEqual(self.send(body)["rows"], 3)

    def test_equal_rows_are_numbered_or_merged_or_bad(self):
        self.create("""
            input   numbered(at: time, who: text, copy n: int).
            input   plain(at: time, who: text).
            input   counted(at: time, who: text).
            derived total(at: time, n: int).
            total(T, N) :- counted(T, _), count(N sth counted(T, W)).
            """)
        self.serve()
        body = "at,who\n1,a\n1,b\n1,a\n"
        for _ in range(2):
            self.assertEqual([self.send(body, predicate=name)["rejected"]
                              for name in ("numbered", "plain", "counted")], [0, 0, 1])
        self.assertEqual(self.send(body, predicate="counted", repeats="merge")["rejected"], 0)
        self.assert_stored([(1, "a", 1), (1, "a", 2), (1, "b", 1)], "numbered")
        self.assert_stored([(1, "a"), (1, "b")], "plain")
        self.assert_stored([(1, 2)], "total")


class FailingRules(ServerTest):
    def prices(self, *rows, **parameters):
        return self.send("at,parts\n" + "".join(f"{at},{parts}\n" for at, parts in rows),
                         predicate="price", **parameters)

    def rejects(self):
        return [row for [row] in self.rows("SELECT row FROM varve_rejects")]

    def test_a_row_that_fails_only_later_is_set_aside_then(self):
        self.create("""horizon latest. input price(at: time, parts: int).
            derived due(at: time, parts: int). derived share(at: time, amount: int).
            due(T + 5, N) :- price(T, N). share(T, 100 / N) :- due(T, N).""")
        self.serve()
        for row in (1, 0), (10, 1), (11, 1):
            self.assertEqual(self.prices(row)["rows"], 1)
        self.assert_stored([(10, 1), (11, 1)], "price")
        self.assertEqual(self.rejects(), ["price(1, 0)."])

    def test_a_row_that_leaves_no_model_is_bad(self):
        self.create(SHARES + "fail :- price(T, 13).")
        self.serve()
        self.prices((1, 1))
        self.prices((2, 13), status=422, strict=1)
        self.assertEqual(self.prices((3, 13), (4, 2))["rejected"], 1)
        self.assertEqual(self.replay(self.changes()), as_text([(1, 100), (4, 50)]))
        self.assertEqual(self.rejects(), ["price(3, 13)."])
        self.assertRegex(self.rows("SELECT reason FROM varve_rejects")[0][0],
                         r"closed at 3 by .*: fail :- price\(T, 13\)\.$")

    def test_a_body_that_comes_again_keeps_its_new_rejects(self):
        self.create(SHARES)
        self.serve()
        self.send("at\n2\n", predicate="waived")
        self.prices((1, "x"), (2, 0))
        for predicate in "price", "waived":
            self.send("", route="retract", predicate=predicate, where="at = 2")
        self.assertEqual(self.prices((1, "x"), (2, 0))["rejected"], 2)
        self.assertEqual(self.rejects(), ["1,x", "price(2, 0)."])

    def test_a_request_cannot_hold_up_the_writer_for_long(self):
        self.create(SHARES)
        self.serve("--timeout", "1s")
        answer = self.prices(*((at, 0) for at in range(300)), status=422)
        self.assertIn("more than 200", answer["error"])
        self.prices((1, 1))
        endless = ("parts = (WITH RECURSIVE r(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM r) "
                   "SELECT count(*) FROM r)")
        self.send("", 422, "retract", "price", where=endless)
        self.send(gzip.compress(b"at,parts\n") + gzip.compress(b"\n" * (16 << 20)) * 128, 413,
                  predicate="price")
        self.assert_stored([(1, 1)], "price")

    def test_a_kill_leaves_no_part_of_a_strict_body(self):
        body = "at,parts\n" + "".join(f"{at},1\n" for at in range(1, 300_000)) + "300000,0\n"
        for delay in 0.05, 0.1, 0.2:
            self.recreate(SHARES)
            self.serve()
            with ThreadPoolExecutor(1) as client:
                client.submit(self.exchange, "api/load", body, predicate="price", strict=1)
                time.sleep(delay)
                self.server.kill()
            self.server.wait()
            self.varve("run", "db")
            self.assert_stored([], "price")
            self.assertEqual(self.varve("changes", "db"), "")


class Together(ServerTest):
    def test_requests_that_fail_spoil_no_other(self):
        self.create(SHARES)
        self.serve()
        self.send("at\n0\n", predicate="waived")
        self.send("at,parts\n0,0\n", predicate="price")
        requests, good, zeros = [], [(0, 0)], []
        for at in range(1, 160, 8):
            def price(*parts, at=at):
                return "at,parts\n" + "".join(f"{at + i},{n}\n" for i, n in parts)

            requests += [(price((0, 5)), 200, "load", "price", {}),
                         (price((1, 4), (2, 0)), 200, "load", "price", {}),
                         (price((3, 2), (4, 0)), 422, "load", "price", {"strict": 1}),
                         (price((5, 2), (6, "x")), 400, "load", "price", {"strict": 1}),
                         (price((7, 1)), 200, "load", "price", {"strict": 1}),
                         ("no,such\n1,2\n", 400, "load", "price", {}),
                         ("at\n0\n", 422, "retract", "waived", {}),
                         ("", 422, "retract", "waived", {"where": "at = 0"})]
            good += [(at, 5), (at + 1, 4), (at + 7, 1)]
            zeros.append([f"price({at + 2}, 0)."])
        with ThreadPoolExecutor(24) as clients:
            list(clients.map(lambda request: self.send(*request[:4], **request[4]), requests))
        shares = [(at, 100 // parts) for at, parts in good if parts]
        self.assert_stored(good, "price")
        self.assert_stored([[0]], "waived")
        self.assert_stored(shares, "share")
        self.assertEqual(sorted(row[-1:] for row in self.rows("SELECT * FROM varve_rejects")),
                         as_text(zeros))
        changes = self.changes()
        self.assertEqual(self.replay(changes), as_text(shares))
        self.assertEqual(len(changes), len(shares), "a refused request has published something")
        self.stop()
        self.varve("verify", "db", "--deep")
