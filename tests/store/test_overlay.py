"""An overlay's rows are seen only through the names that its snapshot gives."""

import re
from pathlib import Path

import pytest

import quadchase
from quadchase.store.overlay import STORED, overlaid
from quadchase.store.session import Deadline
from support import system_with

PACKAGE = Path(quadchase.__file__).parent
# These take facts out of the store, which no chase in an overlay does.
REMOVING = {
    "chase/clashes.py",
    "chase/endless/emptying.py",
    "chase/endless/keeper.py",
    "chase/fact_writer.py",
    "chase/retraction.py",
    "query_rules/pending.py",
}


@pytest.fixture
def session():
    with system_with("<a:s> <a:p> <a:o> .") as system, system._transactions.reading(Deadline()) as snapshot:
        yield snapshot.session


def count(session, table):
    return session.value(f"SELECT count(*) FROM {table}")


def test_each_overlay_and_the_store_keep_their_own_rows(session):
    stored = count(session, STORED.quads)
    with overlaid(session, STORED, {"quads": "true"}) as one, overlaid(session, STORED, {"quads": "false"}) as other:
        session.run(f"INSERT INTO {one.into.quads} VALUES (0, 0, 0, 0, 0, 0)")
        assert count(session, one.tables.quads) == stored + 1
        assert count(session, other.tables.quads) == 0
        assert count(session, STORED.quads) == stored > 0
    assert session.rows("FROM duckdb_views() WHERE temporary AND NOT internal") == []


def test_sql_that_may_run_in_an_overlay_names_no_stored_table():
    named = re.compile(rf'(?<!DELETE )(FROM |JOIN |INTO )({"|".join(STORED)})\b|"({"|".join(STORED)}) (WHERE|JOIN)')
    files = [path for layer in ("chase", "query_rules", "sparql", "sql") for path in (PACKAGE / layer).rglob("*.py")]
    assert {path.relative_to(PACKAGE).as_posix() for path in files if named.search(path.read_text())} == REMOVING
