"""A program that uses every kind of stored state, and a log for it."""

PROGRAM = """
input payment(at: time, account: text, amount: int).
input alarm(at: time).
derived balance(at: time, account: text, total: int).
derived repeat(at: time, account: text, since: time).
derived due(at: time, account: text).
derived cause(at: time, kind: text).
balance(T, A, N) :- payment(T, A, _), sum(N, X sth (payment(S, A, X), S <= T)).
repeat(T, A, S) :- payment(T, A, X), payment(S < T, A, Y), X < Y.
due(T + 50, A) :- payment(T, A, X), X > 80.
"""
CHOICES = """
cause(T, "fraud") or cause(T + 1, "slip") :- alarm(T).
fail(-alarm(T)) :- alarm(T), payment(T, _, 0).
"""
ENTITIES = """
partition by account, amount.
derived verdict(at: time, account: text, amount: int, kind: text).
verdict(T, A, X, "fraud") or verdict(T + 1, A, X, "slip") :- payment(T, A, X), X > 70.
fail :- payment(T, A, X), verdict(S < T, A, X, "slip"), X > 90.
"""
CHANGED = PROGRAM.replace("X < Y", "X <= Y, not due(T, A)")


def payments(times):
    rows = (f"{time},account number {time * 7 % 31},{time * 37 % 100}\n" for time in times)
    return "at,account,amount\n" + "".join(rows)
