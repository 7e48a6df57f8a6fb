"""Logs that are long enough for strides, threads and generations, checked against plain Python."""

import re
import shutil
from collections import Counter, defaultdict
from random import Random

from harness import PATIENCE, FolderTest

# The options of a command, and whether it divides its work by tiny sizes.
WAYS = [(["--threads", "1"], False),
        (["--threads", "5"], False),
        (["--threads", "2", "--memory", "200K"], False),
        (["--threads", "3"], True)]

ORDERS = """
input   event(at: time, id: text, customer: text, step: text, cents: int, note: text).
derived moved(at: time, id: text, was: text, step: text, took: int).
derived unpaid(at: time, id: text).
derived due(at: time, id: text).
derived overdue(at: time, id: text).
derived spree(at: time, customer: text, cents: int).

moved(T, Id, Was, Step, T - S) :- event(T, Id, _, Step, _, _), event(S < T, Id, _, Was, _, _).
unpaid(T, Id) :- event(T, Id, _, "shipped", _, _), not (event(S, Id, _, "paid", _, _), S <= T).
due(T + 500, Id) :- event(T, Id, _, "paid", _, _).
overdue(T, Id) :- due(T, Id), not (event(S, Id, _, "shipped", _, _), S <= T).
spree(T, C, Sum) :- event(T, _, C, "paid", _, _),
    sum(Sum, Cents sth (event(S, _, C, "paid", Cents, _), S > T - 3000, S <= T)), Sum > 10000.
"""


def orders(random, count):
    """Events in time order, about three for each order. Some of an order's share a time."""
    events = set()
    for _ in range(count):
        time, order = random.randrange(5 * count), f"{random.getrandbits(64):016x}"
        customer = f"customer-{int(random.paretovariate(0.5)) % 300}"
        for step in ("placed", "paid", "shipped"):
            if random.random() < 0.95:
                note = f"written by clerk {random.randrange(1000)}"
                events.add((time, order, customer, step, random.randrange(5000), note))
            time += random.choice([0, 500, random.randrange(700), random.randrange(700)])
    return sorted(events)


def consequences(events, delay=500):
    """What the rules of ORDERS derive."""
    facts = {name: set() for name in ("moved", "unpaid", "due", "overdue", "spree")}
    history, payments = defaultdict(list), defaultdict(list)
    for time, order, customer, step, cents, _ in events:
        history[order].append((time, step))
        if step == "paid":
            payments[customer].append((time, cents))

    def has(order, wanted, time):
        return any(step == wanted and at <= time for at, step in history[order])

    for time, order, customer, step, _, _ in events:
        last = max((at for at, _ in history[order] if at < time), default=None)
        facts["moved"] |= {(time, order, was, step, time - at)
                           for at, was in history[order] if at == last}
        if step == "shipped" and not has(order, "paid", time):
            facts["unpaid"].add((time, order))
        if step == "paid":
            facts["due"].add((time + delay, order))
            if not has(order, "shipped", time + delay):
                facts["overdue"].add((time + delay, order))
            total = sum(cents for at, cents in payments[customer] if time - 3000 < at <= time)
            if total > 10000:
                facts["spree"].add((time, customer, total))
    return facts


def through(clock, facts):
    return {name: {row for row in rows if row[0] <= clock} for name, rows in facts.items()}


class LogTest(FolderTest):
    header = "at,id,customer,step,cents,note"

    def create(self, program):
        shutil.rmtree(self.folder / "db", ignore_errors=True)
        super().create(program)

    def command(self, name, *arguments, way=((), False), status=0):
        """Returns the messages."""
        process = self.start(name, "db", *arguments, *way[0], tiny=way[1])
        errors = process.communicate(timeout=PATIENCE)[1]
        self.assertEqual(process.returncode, status, errors)
        return errors

    def change(self, name, events, *arguments, **options):
        lines = [self.header] + [",".join(map(str, event)) for event in events]
        file = self.write("events.csv", "\n".join(lines) + "\n")
        return self.command(name, f"event={file}", *arguments, **options)

    def assert_rows(self, query, expected):
        found, wanted = self.rows(query), sorted(tuple(map(str, row)) for row in expected)
        # A whole difference of long lists would take minutes to print.
        self.assertEqual(sorted(set(found) ^ set(wanted))[:5], [], query)
        self.assertEqual(len(found), len(wanted), query)

    def assert_facts(self, facts):
        for name, rows in facts.items():
            self.assert_rows(f"SELECT * FROM {name}", rows)


class Orders(LogTest):
    def test_a_whole_log(self):
        events = orders(Random(1), 7000)
        facts = consequences(events)
        self.assertTrue(all(facts.values()))
        times = {row[0] for row in [*events, *facts["due"]]}
        summary = (f"{len(times):,} time points through time {max(times)}, "
                   f"{sum(map(len, facts.values())):,} facts derived, 1 model.")
        for way in WAYS[:-1]:
            with self.subTest(way=way):
                self.create(ORDERS)
                self.assertIn(summary, self.change("load", events, way=way))
                self.assert_facts(facts)
        self.command("verify", "--deep")

    def check_batches(self, count, ways, horizon):
        random = Random(count)
        events = orders(random, count)
        events.sort(key=lambda event: event[0] + (random.random() < 0.01) * count)
        self.create("horizon latest." * horizon + ORDERS)
        known, size = [], len(events) // 5 + 1
        for number in range(5):
            batch = events[number * size:][:size]
            self.change("load", batch, way=random.choice(ways))
            known = sorted(known + batch)
            if number % 2:
                # The latest go too, which takes the clock back.
                gone = set(random.sample(known[-size:], 20) + known[-30:])
                self.change("retract", sorted(gone), way=random.choice(ways))
                known = [event for event in known if event not in gone]
            if number >= 3:
                facts = consequences(known)
                self.assert_facts(through(known[-1][0], facts) if horizon else facts)
        self.command("verify", "--deep")

    def test_batches_with_late_rows_and_retractions_in_a_small_budget(self):
        ways = [(["--threads", threads, "--memory", "300K"], False) for threads in "125"]
        self.check_batches(4000, ways, horizon=False)

    def test_batches_under_a_clock(self):
        self.check_batches(600, WAYS, horizon=True)


class RecursionsByKey(LogTest):
    """Threads share such a recursion by key. `relay` goes from key to key, and is not shared."""

    header = "at,site,unit,n"
    RULES = """
        input   event(at: time, site: text, unit: int, n: int).
        derived level(at: time, site: text, unit: int, max n: int).
        derived high(at: time, unit: int, site: text).
        derived highs(at: time, site: text, n: int).
        derived relay(at: time, unit: int, max n: int).
        level(T, Site, U, N) :- event(T, Site, U, N), not level(S < T, Site, U, _).
        level(T, Site, U, N + Old / 2) :- event(T, Site, U, N), level(S < T, Site, U, Old).
        level(T, Site, U, 90) :- event(T, Site, U, 0), level(S, Site, U, Old), T - 9 <= S < T,
            Old > 150.
        high(T, U, Site) :- level(T, Site, U, N), N > 150.
        highs(T, Site, N) :- high(T, _, Site), count(N sth (level(S, Site, _, _), T - 5 <= S <= T)).
        relay(T, U, 0) :- event(T, _, U, _).
        relay(T, U, N + 1) :- event(T, _, U, _), V = U - 1, relay(S < T, V, N).
    """

    @staticmethod
    def expected(events):
        levels, relays = defaultdict(dict), defaultdict(dict)

        def before(history, time):
            return next((history[at] for at in reversed(history) if at < time), None)

        for time, site, unit, n in sorted(events):
            own, passed = levels[site, unit], before(relays[unit - 1], time)
            floor = 90 * (n == 0 and any(own.get(at, 0) > 150 for at in range(time - 9, time)))
            own[time] = max(n + (before(own, time) or 0) // 2, floor, own.get(time, 0))
            relays[unit][time] = 0 if passed is None else passed + 1
        level = {(at, *key, n) for key, own in levels.items() for at, n in own.items()}
        counts = Counter(row[:2] for row in level)
        return {"level": level,
                "highs": {(at, site, sum(counts[at - back, site] for back in range(6)))
                          for at, site, _, n in level if n > 150},
                "relay": {(at, unit, n) for unit, own in relays.items() for at, n in own.items()}}

    def test_in_two_loads(self):
        random = Random(5)
        events = sorted({(random.randrange(3000), f"the site {random.randrange(4)}",
                          random.randrange(9), random.randrange(11) * 10) for _ in range(12000)})
        facts = self.expected(events)
        for way in WAYS:
            with self.subTest(way=way):
                self.create(self.RULES)
                self.change("load", events[:7000], way=way)
                self.change("load", events[7000:], way=way)
                self.assert_facts(facts)


class Buckets(LogTest):
    header = "at,id,n"
    RULES = """
        horizon latest.
        input   event(at: time, id: text, n: int).
        derived top(at: time, id: text, placed: time).
        top(W + 50, Id, T) :- event(T, Id, N), N % 2 == 0, W = bucket(T, 50),
            max(Best, M sth (event(S, _, M), bucket(S, 50) == W)), N >= Best - 1.
    """

    def test_the_best_rows_of_each_bucket(self):
        random = Random(6)
        events = sorted({(random.randrange(2000), f"id {random.randrange(99)}",
                          random.randrange(60)) for _ in range(3000)})
        late = events[100::300]
        self.create(self.RULES)
        self.change("load", sorted(set(events[:1500]) - set(late)), way=WAYS[-1])
        self.change("load", late[:4], way=WAYS[-1])
        self.command("forget", "--before", str(events[1290][0]))
        self.change("load", events[1290:], way=WAYS[1])
        best = {at // 50: n for at, _, n in sorted(events, key=lambda event: event[2])}
        ends = range(events[1290][0], events[-1][0] + 1)
        self.assert_facts({"top": {(at // 50 * 50 + 50, key, at) for at, key, n in events
                                   if n % 2 == 0 and n >= best[at // 50] - 1
                                   and at // 50 * 50 + 50 in ends}})
        self.command("verify", "--deep")

    def test_what_is_older_than_the_open_bucket_can_be_forgotten(self):
        self.create(self.RULES)
        self.change("load", [(at, "a", at % 7) for at in range(1000)])
        self.assertRegex(self.command("forget", "--before", "975"), r"event: 9\d\d dropped")


class Stops(LogTest):
    header = "at,id,note,n"
    DECLARATIONS = """
        input   event(at: time, id: int, note: text, n: int).
        derived seen(at: time, id: int).
        derived due(at: time, id: int, n: int).
        derived share(at: time, id: int, n: int).
        seen(T, Id) :- event(T, Id, _, _).
        due(T + 7, Id, N) :- event(T, Id, _, N).
    """
    # Three rows have a zero at each of these times, so a stride meets several errors.
    BAD = (1500, 1501, 1530, 1900)
    EVENTS = [(time, time % 40 + row * 40, f"note number {time}/{row}", 1)
              for time in range(2000) for row in range(3)]

    def events(self):
        return [(*event[:3], int(event[0] not in self.BAD)) for event in self.EVENTS]

    def check_error(self, rule, time):
        texts = set()
        for way in WAYS:
            with self.subTest(way=way):
                self.create(self.DECLARATIONS + rule)
                texts.add(self.change("load", self.events(), way=way, status=1))
                # All that lies before the error is committed, and nothing else.
                self.assert_facts({"seen": [event[:2] for event in self.EVENTS if event[0] < time]})
                self.assert_rows("SELECT count(*), max(at) FROM due", [(3 * (time - 7), time - 1)])
        self.assertEqual(len(texts), 1, texts)
        text = texts.pop()
        self.assertRegex(text, rf"(?s)division by zero.*with T = {time},")
        self.assertTrue(text.endswith(self.command("run", status=1)))

        self.change("retract", [event for event in self.events() if event[3] == 0])
        good = [event for event in self.events() if event[3] != 0]
        self.assert_facts({"due": [(at + 7, key, n) for at, key, _, n in good]})
        self.command("verify", "--deep")

    def test_an_error_in_a_plain_rule(self):
        self.check_error("share(T, Id, 6 / N) :- event(T, Id, _, N).", 1500)

    def test_an_error_in_a_rule_that_a_deadline_drives(self):
        self.check_error("share(T, Id, 6 / N) :- due(T, Id, N).", 1507)

    def test_an_error_in_a_recursion_through_time(self):
        self.check_error("""share(T, Id, 1) :- event(T, Id, _, _), T < 40.
            share(T, Id, Old / N) :- event(T, Id, _, N), share(S < T, Id, Old).""", 1500)

    def test_the_earliest_error_is_reported_though_its_rule_runs_last(self):
        self.check_error("""derived early(at: time, n: int).
            early(T, 1 / (T - 1501)) :- event(T, _, _, _).
            share(T, Id, 6 / N) :- seen(T, Id), early(T, _), event(T, Id, _, N).""", 1500)

    def test_a_fail_rule(self):
        texts = set()
        for way in WAYS:
            self.create(self.DECLARATIONS + "fail :- due(T, Id, 0), seen(S < T, Id).")
            texts.add(self.change("load", self.events(), way=way))
        self.assertEqual(len(texts), 1, texts)
        self.assertRegex(texts.pop(), r"(?s)1,508 time points.*no model.*\b1507\b")
        self.change("retract", [event for event in self.events() if event[3] == 0])
        self.assert_rows("SELECT count(*) FROM due", [(len(self.EVENTS) - 3 * len(self.BAD),)])

    def test_an_error_shows_columns_that_the_rule_does_not_read(self):
        events = [(*event[:3], int(event[:2] != (1500, 60))) for event in self.EVENTS]
        rule = "share(T, Id, 6 / N) :- event(T, Id, _, _), event(S < T, Id, _, N)."
        # After a restart the earlier fact comes from the index, which omits the note.
        for restart in (0, 3 * 1520):
            with self.subTest(restart=restart):
                self.create(self.DECLARATIONS + rule)
                self.change("load", events[:restart])
                text = self.change("load", events[restart:], status=1)
                self.assertEqual(re.findall("from (event.*)", text),
                                 ['event(1540, 60, "note number 1540/1", 1)',
                                  'event(1500, 60, "note number 1500/1", 0)'])


class Indexes(LogTest):
    def assert_lookups(self, events):
        for customer in ("customer-1", "customer-17", "nobody"):
            own = [event for event in events if event[2] == customer]
            where = f"FROM event WHERE customer = '{customer}'"
            self.assert_rows(f"SELECT * {where}", own)
            self.assert_rows(f"SELECT at, cents {where}", [(e[0], e[4]) for e in own])
            self.assert_rows(f"SELECT note {where} AND step = 'paid' AND at BETWEEN 900 AND 2000",
                             [e[5:] for e in own if e[3] == "paid" and 900 <= e[0] <= 2000])
        overdue = consequences(events)["overdue"]
        self.assert_rows("SELECT o.at, e.note FROM overdue o CROSS JOIN event e ON e.id = o.id",
                         [(at, e[5]) for at, order in overdue for e in events if e[1] == order])

    def test_sql_reads_what_an_automatic_index_omits(self):
        events = orders(Random(2), 600)
        # These differ from another event only in a column that the indexes omit.
        twins = [(*event[:5], "written once more") for event in events[::7]]
        self.create(ORDERS)
        self.change("load", events, way=WAYS[-1])
        self.change("load", twins, way=WAYS[-1])
        self.assert_lookups(events + twins)
        self.change("retract", events[::14])
        events = sorted(set(events + twins) - set(events[::14]))
        self.assert_lookups(events)
        self.assert_facts(consequences(events))
        self.command("verify", "--deep")

    def test_a_users_index_takes_the_place_of_an_automatic_one(self):
        events = orders(Random(3), 600)
        self.create(ORDERS)
        self.change("load", events[:600])
        names = "SELECT name FROM varve_indexes WHERE predicate = 'event' AND columns = 'id'"
        self.assert_rows(names, [("event_by_id",)])
        self.command("sql", "CREATE INDEX mine ON event(id)")
        self.assert_rows(names, [("mine",)])
        self.change("load", events[600:1200])
        self.assert_lookups(events[:1200])
        self.command("sql", "DROP INDEX mine")
        self.assert_rows(names, [("event_by_id",)])
        self.change("load", events[1200:])
        self.assert_lookups(events)
        self.assert_facts(consequences(events))
        self.command("verify", "--deep")

    def test_a_lookup_of_a_rare_constant_gets_an_index_of_its_own(self):
        self.create("""
            input event(at: time, id: text, customer: text, step: text, cents: int, note: text).
            derived moved(at: time, since: time).
            derived booted(at: time, since: time).
            derived halted(at: time, since: time).
            moved(T, S) :- event(T, K, _, _, _, _), event(S < T, K, _, _, _, _).
            booted(T, S) :- event(T, K, _, "ask", _, _), event(S < T, K, _, "boot", _, _).
            halted(T, S) :- event(T, K, _, "ask", _, _), event(S < T, K, _, "halt", _, _).""")
        keys = "SELECT columns FROM varve_indexes"
        steps = ["boot", "halt"] + ["work"] * 200
        self.change("load", [(n, "k", "c", step, 0, "n") for n, step in enumerate(steps)])
        self.assert_rows(keys, [("id",)])
        for time in (300, 301):
            self.change("load", [(time, "k", "c", "ask", 0, "n")], way=WAYS[-1])
            self.assert_rows(keys, [("id",), ("id, step",)])
        self.assert_facts({"booted": [(300, 0), (301, 0)], "halted": [(300, 1), (301, 1)]})
        self.command("verify", "--deep")


class ProgramChanges(LogTest):
    """Each begins with deadlines that are stored, but have not come yet."""

    RULES = "horizon latest." + ORDERS
    EVENTS = orders(Random(4), 300)

    def check(self, *programs, delay=500, options=()):
        """Returns the messages of the last change."""
        self.create(self.RULES)
        self.change("load", self.EVENTS[:450])
        for program in programs:
            text = self.command("program", self.write("new.vl", program), *options, way=WAYS[-1])
        for known in (self.EVENTS[:451], self.EVENTS):
            self.change("load", known)
            self.assert_facts(through(known[-1][0], consequences(known, delay)))
        self.command("verify", "--deep")
        return text

    def test_deadlines_are_kept_while_their_reader_is_computed(self):
        text = self.check(self.RULES.replace(":- due(T, Id),", ":- due(T, Id), T >= 0,"))
        self.assertIn("Compute: overdue\n", text)

    def test_a_change_that_is_not_caught_up_with_before_the_next(self):
        self.check(self.RULES.replace(":- due(T, Id),", ":- due(T, Id), T >= 0,"),
                   self.RULES.replace("Sum > 10000", "Sum >= 10001"), options=["--until", "700"])

    def test_another_lead(self):
        for delay in (100, 900):
            self.check(self.RULES.replace("T + 500", f"T + {delay}"), delay=delay)

    def test_a_choice_makes_deadlines_wait_and_its_removal_schedules_them_again(self):
        choice = """derived a(at: time). derived b(at: time).
            a(T) or b(T) :- event(T, _, _, "never", _, _)."""
        self.check(self.RULES + choice)
        self.check(self.RULES + choice, self.RULES)

    def test_a_second_lead_makes_deadlines_wait(self):
        self.check(self.RULES + 'due(T + 1, Id) :- event(T, Id, _, "never", _, _).')
