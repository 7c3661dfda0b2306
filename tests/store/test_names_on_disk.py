"""What a store records under names of its own, which a later release must spell in the same way."""

import json
from contextlib import closing

import duckdb
import pytest

from support import system_with

DATA = ":ann a :Person, :Smith ; :parent :eve . :bob a :Person ."
RULES = """
RULE :parent { ?x :parent [ a :Person ] } WHERE { ?x a :Person }
RULE :up { ?y a :Smith } WHERE { ?x a :Smith ; :parent ?y }
RULE :down { ?x a :Heir } WHERE { ?x :parent ?y . ?y :parent ?z . ?z a :Smith }
"""


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    path = tmp_path_factory.mktemp("names") / "db"
    system_with(DATA, RULES, store=path).close()
    with closing(duckdb.connect(path)) as connection:
        yield connection


def test_meta_keeps_its_names(tables):
    meta = dict(tables.execute("FROM meta").fetchall())
    assert (meta["format"], meta["version"], meta["configured"], meta["next_upload"]) == ("1", "2", "2", "2")
    ((rules, looping, method, (data, selecting, contexts), slot, _),) = json.loads(meta["loops"])
    assert (rules, looping) == ([key for (key,) in tables.execute("SELECT DISTINCT clause FROM nodes").fetchall()],) * 2
    assert (method, slot, contexts, {len(topic) for topic in data + selecting}) == ("blocked tree", 0, [0], {4})
    assert (
        int(meta["grafted"]) <= tables.execute("SELECT max(stamp) FROM quads").fetchone()[0] < int(meta["next_stamp"])
    )


def test_the_samples_of_a_blocked_tree_keep_their_labels(tables):
    """With other labels, a write to an older store would grow each sample a second time."""
    digest = "SELECT md5(string_agg(text ORDER BY text)) FROM samples JOIN terms USING (id)"
    assert tables.execute(digest).fetchone() == ("8e69c278493bbbefe0c2ab362edb9656",)
