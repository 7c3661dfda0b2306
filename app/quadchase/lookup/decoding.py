"""Turns the ids of a result into terms, and pays for writing them too."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quadchase.lookup.run import CHARACTERS_IN_A_STEP, Row
from quadchase.lookup.selection import IdColumns
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.syntax.documents.columns import Rows
from quadchase.terms import Term

# Up to this many rows are written faster by a loop than by Arrow.
FEW_ROWS = 250
_LONG = 10_000


def decoded(
    snapshot: IndexSnapshot, unknown: Mapping[int, Term], rows: Sequence[Row] | IdColumns, width: int
) -> Iterable[list[pa.Array]]:
    """The batches of a result. `unknown` has the terms of the negative ids."""
    spend, lexicon = snapshot.budget.spend, snapshot.index.lexicon
    if isinstance(rows, IdColumns):
        if len(rows.columns[0]) > FEW_ROWS:
            spend(len(rows.columns[0]) * width // 8)
            return [[_column(snapshot, unknown, pa.array(ids)) for ids in rows.columns]]
        rows = list(zip(*(ids.tolist() for ids in rows.columns), strict=True))
    if len(rows) > FEW_ROWS and width:
        spend(len(rows) * width // 5)
        return [[_column(snapshot, unknown, pa.array(ids, pa.int64())) for ids in zip(*rows, strict=True)]]
    spend(len(rows) * width)
    ids = list(chain.from_iterable(rows))
    if lexicon.longest > _LONG:  # Then the texts must be paid for before they are read.
        spend(lexicon.length(np.array([number or 0 for number in ids], np.int64)) // CHARACTERS_IN_A_STEP)
    texts = lexicon.listed(ids, unknown)
    spend(sum(map(len, filter(None, texts))) // CHARACTERS_IN_A_STEP)
    return Rows(list(zip(*[iter(texts)] * width, strict=True)) if width else [()] * len(rows), width)


def _column(snapshot: IndexSnapshot, unknown: Mapping[int, Term], ids: pa.Array) -> pa.Array:
    spend, lexicon, encoded = snapshot.budget.spend, snapshot.index.lexicon, ids.dictionary_encode()
    distinct = encoded.dictionary.to_numpy()
    spend(50 + lexicon.length(distinct) // (2 * CHARACTERS_IN_A_STEP))
    texts = lexicon.texts(distinct, unknown)
    spend((pc.sum(pc.binary_length(texts).take(encoded.indices)).as_py() or 0) // (2 * CHARACTERS_IN_A_STEP))
    return pa.DictionaryArray.from_arrays(encoded.indices, texts, safe=False)
