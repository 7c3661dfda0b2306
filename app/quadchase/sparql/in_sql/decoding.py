"""Runs a query and turns its ids into terms, a batch at a time, looking up each distinct id once."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from itertools import chain, islice

import pyarrow as pa
import pyarrow.compute as pc

from quadchase.store.index.lexicon import Lexicon
from quadchase.store.snapshot import Snapshot
from quadchase.terms import Term


def _decoded(column: pa.Array, table: pa.Table) -> pa.Array:
    if not pa.types.is_integer(column.type):
        return column.cast(pa.large_string()).dictionary_encode()
    encoded = column.dictionary_encode()
    texts = table["text"].take(pc.index_in(encoded.dictionary.cast(pa.int64()), table["id"])).combine_chunks()
    assert not texts.null_count, "an id has no term"
    return pa.DictionaryArray.from_arrays(encoded.indices, texts)


def _from_the_index(column: pa.Array, lexicon: Lexicon, unknown: Mapping[int, Term]) -> pa.Array:
    if not pa.types.is_integer(column.type):
        return column.cast(pa.large_string()).dictionary_encode()
    encoded = column.cast(pa.int64()).dictionary_encode()
    return pa.DictionaryArray.from_arrays(encoded.indices, lexicon.texts(encoded.dictionary.to_numpy(), unknown))


def batches(snapshot: Snapshot, sql: str, unknown: Mapping[int, Term] | None = None) -> Iterator[list[pa.Array]]:
    """The columns of each batch, as terms. `unknown` has those that the dictionary lacks."""
    schema = pa.schema({"id": pa.int64(), "text": pa.large_string()})
    extra = pa.table([list(unknown or {}), list((unknown or {}).values())], schema=schema)
    stream = snapshot.session.stream(sql)
    if lexicon := snapshot.dictionary.lexicon:
        for batch in stream:
            yield [_from_the_index(column, lexicon, unknown or {}) for column in batch.columns]
        return
    alone = snapshot.is_overlaid or snapshot.dictionary.has_added  # No other session knows this one's terms.
    ahead = list(islice(stream, None if alone else 2))
    with ExitStack() as stack:
        # While the stream is open, its session can run nothing else.
        session = (
            stack.enter_context(snapshot.database.session(snapshot.session.deadline))
            if len(ahead) > 1 and not alone
            else snapshot.session
        )
        for batch in chain(ahead, stream):
            ids = [column.cast(pa.int64()) for column in batch.columns if pa.types.is_integer(column.type)]
            table = extra
            if ids:
                found = snapshot.dictionary.decode(session, pa.chunked_array(ids).unique().drop_null())
                table = pa.concat_tables([found.cast(schema), extra]).combine_chunks()
            yield [_decoded(column, table) for column in batch.columns]
