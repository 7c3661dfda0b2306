"""Forces one executor, and counts the statements that reach DuckDB."""

from collections import Counter
from contextlib import contextmanager

import pytest

from quadchase import QuadchaseError, QuadSystem
from quadchase.lookup import decoding, join, stored
from quadchase.store.index.keeper import IndexKeeper
from quadchase.store.session import Session
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.documents import columns
from quadchase.system import reading
from quadchase.system.transactions import Transactions
from support import PREFIXES

# All that the index may leave to SQL when its budget has no end.
RARE = (
    "only SQL has the function BNODE",
    "a number, a date or a duration is very long",
    "a number is beyond the range of its type",
    "a very long text is cast",
    "a regular expression is slow to compile",
    "an ordered subquery runs in many graphs",
    "a MINUS stands inside an EXISTS",
)
_indexed = Transactions.indexed


@contextmanager
def forced(executor, may_leave=RARE):
    """`sql`, `index`, or `columns` for the index with NumPy and Arrow on the fewest rows."""
    with pytest.MonkeyPatch.context() as patch:
        if executor == "sql":
            patch.setattr(Transactions, "indexed", lambda *_: None)
            for method in ("observe", "build_later", "prepare_for_a_write"):
                patch.setattr(IndexKeeper, method, lambda *_: None)
            patch.setattr(Snapshot, "counts", None)  # For the WHERE of an update too.
            yield
            return

        def indexed(transactions, deadline, steps, may_wait):
            transactions.flush(deadline)
            if (index := transactions.keeper.current) and index.size and not index.runs.size:
                transactions.keeper.current = None  # A tiny store has no sorted arrays, which are to be tested too.
            snapshot = _indexed(transactions, deadline, lambda _: 10**7, may_wait)
            if snapshot is None:
                transactions.keeper.wait(deadline)
                snapshot = _indexed(transactions, deadline, lambda _: 10**7, may_wait)
            assert snapshot is not None
            return snapshot

        def note_failure(reader, snapshot, key, error):
            assert may_leave is None or str(error) in may_leave
            reader.reason = str(error)

        patch.setattr(Transactions, "indexed", indexed)
        patch.setattr(reading.Reader, "_note_failure", note_failure)
        if executor == "columns":
            patch.setattr(join, "MANY_ROWS", 1)
            patch.setattr(join, "MANY_MATCHES", 0)
            patch.setattr(stored, "_SHORT", 0)
            patch.setattr(stored, "_FIRST_WINDOW", 1)
            patch.setattr(decoding, "FEW_ROWS", 0)
            patch.setattr(columns, "_FEW", 0)
        yield


@contextmanager
def statements():
    """Yields a list that gets an item for each transaction and each statement of DuckDB."""
    made = []

    def counting(method):
        def counted(session, *arguments):
            if type(session) is Session:
                made.append((method.__name__, *arguments))
            return method(session, *arguments)

        return counted

    with pytest.MonkeyPatch.context() as patch:
        for name in ("__init__", "rows", "table", "stream"):
            patch.setattr(Session, name, counting(getattr(Session, name)))
        yield made


def outcome(system, query, ordered=False, **options):
    """All that a caller sees of a query, in a form that can be compared."""
    try:
        result = system.query(PREFIXES + query, **options)
    except QuadchaseError as error:
        return error.code
    return _seen(result, ordered)


def _seen(result, ordered=False):
    rows = list(result.texts())
    return result.answers, result.boolean, result.variables, rows if ordered else Counter(rows)


def agree(system, query, may_leave=RARE, **options):
    """Asserts that the executors give the same, and returns that."""
    with forced("sql"):
        wanted = outcome(system, query, **options)
    for executor in ("index", "columns"):
        with forced(executor, may_leave):
            found = outcome(system, query, **options)
        assert found == wanted, f"{query} with {options}\n{executor}: {found}\nsql: {wanted}"
    return wanted


@contextmanager
def compared():
    """Each query that the index answers is asked of SQL too, which must give the same rows."""
    query = QuadSystem.query

    def twice(system, text, **options):
        query(system, "ASK {}", infer=False)  # This makes the index of a small store.
        with statements() as made:
            result = query(system, text, **options)
        if not made:
            with forced("sql"):
                assert _seen(query(system, text, **options)) == _seen(result), text
        return result

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(QuadSystem, "query", twice)
        yield
