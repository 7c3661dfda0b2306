"""Digests of exports, which change when the export does.

They are computed from the content. A counter would repeat itself, for other content, after a backup is restored.
"""

import hashlib
from itertools import chain

from quadchase.logic.rights import GraphSet
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.snapshot import Snapshot
from quadchase.system import exports, listings
from quadchase.terms import QC, Term

_FEW = 2000
_REMEMBERED = 10_000


class _Digests(dict[tuple[Term | None, bool, GraphSet | None], str]):
    """The digests of one version of the store, by graph, by whether inferred quads count, and by role."""


def digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


def of_export(snapshot: Snapshot, graph: Term | None, infer: bool, readable: GraphSet | None) -> str:
    """Of one graph or, with None, of the dataset."""
    known = snapshot.remembered(_Digests, _Digests)
    if (found := known.get((graph, infer, readable))) is None:
        if len(known) >= _REMEMBERED:
            known.clear()
        found = _of_origins(snapshot, readable) if graph == QC.origins else _of_quads(snapshot, graph, infer, readable)
        known[graph, infer, readable] = found
    return found


def _of_quads(snapshot: Snapshot, graph: Term | None, infer: bool, readable: GraphSet | None) -> str:
    """The ids count as well as the texts, as they give an export its order."""
    pattern = (graph, None, None, None)
    if isinstance(snapshot, IndexSnapshot):
        facts = listings.facts(snapshot, pattern, infer, readable)
    else:
        quads = exports.matching(snapshot, pattern, infer, readable)
        facts = snapshot.session.rows(f"{quads} LIMIT {_FEW + 1}")
    if len(facts) <= _FEW:  # In Python, so that the index gives the same digest as SQL.
        texts = snapshot.dictionary.texts(chain.from_iterable(facts))
        return digest(infer, sorted(facts), sorted(texts.items()))
    quads = exports.matching(snapshot, pattern, infer, readable)
    ids = f"(SELECT DISTINCT unnest([g, s, p, o]) AS id FROM ({quads}))"
    # DuckDB only mixes the last column in, so the hash is hashed again. For texts, its hash collides too readily.
    of_ids = f"SELECT count(*), sum(hash(hash(g, s, p, o))) FROM ({quads})"
    of_texts = f"SELECT bit_xor(md5_number(concat(id, ' ', text))) FROM terms SEMI JOIN {ids} USING (id)"
    return digest(infer, snapshot.session.rows(f"FROM ({of_ids}), ({of_texts})"))


def _of_origins(snapshot: Snapshot, readable: GraphSet | None) -> str:
    """This graph is not stored, and its triples come in no fixed order."""
    rows = exports.export(snapshot, QC.origins, False, False, readable).texts()
    return digest(sum(int(digest(row), 16) for row in rows))
