"""What a store's tables hold and what its index holds, in one form."""

import threading
from collections import Counter
from contextlib import contextmanager
from typing import NamedTuple

import pytest

from quadchase.store.index import building
from quadchase.system.api import Deadline, Options, ParsedQuery, View
from quadchase.system.reading import Reader

EVERYTHING = "SELECT ?g ?s ?p ?o { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"


class Version(NamedTuple):
    """`answer` is that of SQL to EVERYTHING, with invented nodes."""

    number: int
    rows: list
    terms: dict
    created: list
    answer: Counter


def stored(system):
    transactions = system._transactions
    with transactions.reading(Deadline()) as snapshot:
        session, view = snapshot.session, View(Reader.of(transactions, snapshot), transactions.answering, None)
        return Version(
            snapshot.version,
            sorted(session.rows("SELECT g, s, p, o, level, stamp FROM quads")),
            dict(session.rows("SELECT id, text FROM terms")),
            sorted(session.column("SELECT g FROM graphs")),
            Counter(view.query(ParsedQuery(EVERYTHING), Options(answers="chase")).texts()),
        )


def answer(system):
    return Counter(system.query(EVERYTHING, answers="chase").texts())


def index_of(system):
    """The index of the latest version, once there is one."""
    keeper = system._transactions.keeper
    keeper.wait(Deadline(60))
    if keeper.latest() is None:  # A build that a write has spoilt is followed by a pause.
        keeper._not_before = 0
        keeper.wait(Deadline(60))
    return keeper.latest()


def settle(system):
    """Waits for a build that is running, and for its file."""
    with system._transactions.keeper._building:
        pass


def assert_shows(index, version, later_terms=()):
    assert index.version == version.number
    assert sorted(index.records(None, None, None)) == version.rows
    # The other ways in: by context, by subject, by predicate and by object.
    for place, name in enumerate("gspo"):
        keys = sorted({row[place] for row in version.rows})
        found = [row for key in keys for row in index.records(**dict.fromkeys("gspo") | {name: key})]
        assert sorted(found) == version.rows, name
    assert {index.find(text): index.lexicon.text(number) for number, text in version.terms.items()} == version.terms
    assert not [text for text in set(later_terms) - set(version.terms.values()) if index.find(text) is not None]
    assert list(index.state.created) == version.created


@contextmanager
def builds(held=False):
    """Yields a list with an item for each image that is filled. If `held`, each waits for its item's `set()`."""
    begun, fill = [], building.fill

    def noted(*arguments):
        begun.append(release := threading.Event())
        assert not held or release.wait(60)
        fill(*arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(building, "fill", noted)
        try:
            yield begun
        finally:
            held = False
            for release in begun:
                release.set()
