"""Late changes, each in a new process on a copy of the database, against the whole job.

After each, `verify --deep` compares the database with a fresh computation.
"""

from dataclasses import replace

from bench import flights, orders, reasoning
from bench.harness import WORKLOADS, Bench, Sample
from bench.workload import Workload

WATCH_LIST = replace(flights.FLIGHTS, program=WORKLOADS / "watch_list.vl")


def timed(bench: Bench, database: str, verb: str, *arguments: str) -> Sample:
    return bench.varve(verb, bench.copy(database, "repaired"), *arguments)


class Subject:
    """A database that holds a whole job."""

    def __init__(self, bench: Bench, work: Workload, *inputs: str) -> None:
        self.bench, self.name = bench, work.name
        [self.whole] = bench.medians(lambda: work.varve(bench, work.name, *inputs))

    def change(self, work: str, most: float, verb: str, *arguments: str) -> None:
        bench = self.bench
        [ours] = bench.medians(lambda: timed(bench, self.name, verb, *arguments))
        bench.varve("verify", "repaired", "--deep")
        bench.race(work, ours, "the whole job", self.whole, most)

    def growth(self, work: str, larger: str, verb: str, small_file: str, large_file: str) -> None:
        bench = self.bench
        short, long = bench.medians(lambda: timed(bench, self.name, verb, small_file),
                                    lambda: timed(bench, larger, verb, large_file))
        bench.race(f"{work}, on ten times the history", long, "on one", short, 1.5)


def flight_files(bench: Bench) -> tuple[str, str]:
    """A late flight that is new, and one that is stored. Both are of 2 January."""
    stored = bench.make("old_flight.csv", """from 'flights.csv' where delay > 60 and
                        origin = 'ORD' and "at" >= '2001-01-02' order by all limit 1""")
    new = bench.make("new_flight.csv", f"""select * replace ("at" + interval 30 second as "at")
                                           from '{stored}'""")
    return f"flight={new}", f"flight={stored}"


def of_flights(bench: Bench) -> None:
    log = flights.make_flights(bench)
    subject = Subject(bench, flights.FLIGHTS, f"flight={log}")
    new, stored = flight_files(bench)
    subject.change("one flight added to 2 January", 0.1, "load", new)
    subject.change("one flight retracted from 2 January", 0.1, "retract", stored)
    scattered = bench.make("scattered.csv", f"""
        select * replace ("at" + interval 30 second as "at") from '{log}'
        order by hash("at", origin, destination, delay) limit 100""")
    subject.change("100 flights added, over the six months", 0.3, "load", f"flight={scattered}")


def of_a_watch_list(bench: Bench) -> None:
    log = flights.make_flights(bench)
    airports = f"select origin as airport from '{log}' group by 1"
    small = bench.make("small_airport.csv", f"{airports} order by abs(count(*) - 1000), 1 limit 1")
    large = bench.make("large_airports.csv", f"{airports} order by count(*) desc limit 5")
    subject = Subject(bench, WATCH_LIST, f"flight={log}", f"watched={large}")
    subject.change("a small airport added to a watch list", 0.15, "load", f"watched={small}")
    everything = bench.make("all_airports.csv", airports)
    subject.change("every airport added to it", 1.5, "load", f"watched={everything}")


def order_files(bench: Bench, log: str) -> tuple[str, str]:
    stored = bench.make(f"old_{log}", f"from '{log}' where step = 'paid' limit 1 offset 500")
    new = bench.make(f"new_{log}", f"""select * replace ("at" + interval 1 second as "at",
                                       'placed' as step) from '{stored}'""")
    return f"event={new}", f"event={stored}"


def of_orders(bench: Bench) -> None:
    log = orders.make_log(bench, orders.MILLION)
    subject = Subject(bench, orders.ORDERS, f"event={log}")
    new, stored = order_files(bench, log)
    subject.change("one order event added to the first day", 0.1, "load", new)
    subject.change("one order event retracted from it", 0.1, "retract", stored)
    subject.change("one customer's events retracted", 0.15, "retract", "event", "--where",
                   f"customer = 'user{bench.scaled(1000)}'")
    subject.change("all payments retracted", 1.5, "retract", "event", "--where", "step = 'paid'")


def of_the_closure(bench: Bench) -> None:
    edges = reasoning.make_edges(bench)
    subject = Subject(bench, reasoning.CLOSURE, f"edge={edges}")
    stored = bench.make("old_edge.csv",
                        f"from '{edges}' where day = 2 and src = 'ORD' order by all limit 1")
    new = bench.make("new_edge.csv", f"select day, src, 'NEW' as dst from '{stored}'")
    subject.change("one edge added to the closure", 0.15, "load", f"edge={new}")
    subject.change("one edge removed from it", 0.15, "retract", f"edge={stored}")


def on_long_histories(bench: Bench) -> None:
    subject = Subject(bench, flights.FLIGHTS, f"flight={flights.make_flights(bench)}")
    flights.FLIGHTS.varve(bench, "longer", flights.make_thirty_million(bench))
    for verb, file in zip(("load", "retract"), flight_files(bench)):
        subject.growth(f"one flight {'added' if verb == 'load' else 'retracted'}",
                       "longer", verb, file, file)
    few, many = (orders.make_log(bench, n * orders.MILLION) for n in (1, 10))
    subject = Subject(bench, orders.ORDERS, f"event={few}")
    orders.ORDERS.varve(bench, "longer", f"event={many}")
    for verb, small, large in zip(("load", "retract"), order_files(bench, few),
                                  order_files(bench, many)):
        subject.growth(f"one order event {'added' if verb == 'load' else 'retracted'}",
                       "longer", verb, small, large)
    for name in ("longer", "repaired"):
        bench.remove(name)
