"""The events of the card monitor, and its rules as a trigger in SQLite."""

import random
import sqlite3
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone
from typing import NamedTuple

ACCOUNTS = 10_000
HOUR, GAP = 3_600_000_000, 10_000  # In microseconds, as all times here.
EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
START = 1_735_689_600_000_000
HEADER = "at,id,account,amount\n"
TOTALS = """SELECT (SELECT count(*) FROM payment) || ' ' || (SELECT sum(total) FROM spent) || ' ' ||
    count(*) || ' ' || sum(total) AS totals FROM alert"""
LATEST = "SELECT at, total FROM spent WHERE account = ? ORDER BY at DESC LIMIT 1"
SCHEMA = f"""
    CREATE TABLE payment(at INT, id INTEGER PRIMARY KEY, account TEXT, amount INT);
    CREATE INDEX by_account ON payment(account, at, amount);
    CREATE TABLE spent(account TEXT, at INT, total INT, PRIMARY KEY(account, at)) WITHOUT ROWID;
    CREATE TABLE alert(at INT, id INTEGER PRIMARY KEY, account TEXT, total INT);
    CREATE TRIGGER rules AFTER INSERT ON payment BEGIN
      INSERT INTO spent SELECT new.account, new.at, sum(amount) FROM payment
        WHERE account = new.account AND at > new.at - {HOUR} AND at <= new.at;
      INSERT INTO alert SELECT at, new.id, account, total FROM spent
        WHERE new.amount >= 990 AND account = new.account AND at = new.at;
    END"""


class Event(NamedTuple):
    at: int
    id: int
    account: str
    amount: int

    def time(self) -> datetime:
        return EPOCH + timedelta(microseconds=self.at)

    def line(self) -> str:
        return f"{self.time().isoformat()},{self.id},{self.account},{self.amount}\n"


class Events:
    """The same ones in every process. One in a hundred raises an alert."""

    def __init__(self, start: int = START) -> None:
        self.random = random.Random(1)
        self.count, self.latest = 0, start - GAP

    def at(self, time: int) -> Event:
        self.count, self.latest = self.count + 1, max(time, self.latest + 1)
        return Event(self.latest, self.count, f"acct{self.random.randrange(ACCOUNTS)}",
                     self.random.randrange(1000))

    def batch(self, size: int) -> list[Event]:
        """A hundred to the second. The last raises an alert, for which the sender can wait."""
        *events, last = [self.at(self.latest + GAP) for _ in range(size)]
        return [*events, last._replace(amount=999)]


def connect(file: str) -> sqlite3.Connection:
    """Each commit is durable. The trigger is right only for events that come in order."""
    db = sqlite3.connect(file, isolation_level=None)
    db.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL")
    if not db.execute("SELECT 1 FROM sqlite_master").fetchall():
        db.executescript(SCHEMA)
    return db


def commit(db: sqlite3.Connection, events: Iterable[Event]) -> None:
    db.execute("BEGIN")
    db.executemany("INSERT INTO payment VALUES (?, ?, ?, ?)", events)
    db.execute("COMMIT")
