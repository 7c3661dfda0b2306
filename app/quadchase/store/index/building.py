"""Fills an image from the store's tables. DuckDB does the sorting, within its memory limit."""

import zlib
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from quadchase.store.index.image import NARROW_OBJECT_SQL, Array, Image, Sizes
from quadchase.store.overlay import Tables
from quadchase.store.session import Session

_BATCH = 250_000
_TERMS_AT_ONCE = 5_000  # They are hashed in Python, and other threads wait meanwhile.


class Content(NamedTuple):
    """What identifies the facts and terms of a store. Its version does not, as a restored backup repeats it."""

    sizes: Sizes
    digest: str


def survey(session: Session, tables: Tables) -> Content:
    # DuckDB only mixes the last column in, so the hash is hashed again.
    ((facts, origins, of_facts, numbers, terms, text, of_terms),) = session.rows(
        "FROM (SELECT coalesce(sum(size), 0), count(*), sum(digest) FROM (SELECT count(*) AS size, "
        f"sum(hash(hash(g, s, p, o, level, stamp))) AS digest FROM {tables.quads} GROUP BY g, level, stamp)), "
        "(SELECT (max(id) >> 2) + 1, count(*), sum(strlen(text)), bit_xor(md5_number(concat(id, ' ', text))) "
        f"FROM {tables.terms})"
    )
    return Content(Sizes(facts, origins, numbers, terms, text), f"{of_facts} {of_terms}")


def fill(session: Session, tables: Tables, image: Image) -> None:
    """The image may hold anything."""
    origins = _fill_origins(session, tables, image)
    with session.lend(origins) as lent:
        facts = (
            f"(SELECT s, p, {NARROW_OBJECT_SQL} AS o, origin FROM {tables.quads} JOIN {lent} USING (g, level, stamp))"
        )
        _fill_order(session, image, "spo", f"SELECT s, p, o, origin FROM {facts} ORDER BY s, p, o, origin")
        _fill_order(session, image, "pos", f"SELECT p, o, s, origin FROM {facts} ORDER BY p, o, origin, s")
    _fill_subject_starts(image)
    _fill_by_origin(session, image)
    _fill_terms(session, tables, image)


def _fill_origins(session: Session, tables: Tables, image: Image) -> pa.Table:
    table = session.table(
        f"SELECT g, level, stamp, count(*) AS size FROM {tables.quads} GROUP BY ALL ORDER BY g, level, stamp"
    )
    for name, column in (("graphs", "g"), ("levels", "level"), ("batches", "stamp")):
        image[name][:] = table[column].to_numpy()
    image["origin_starts"][0] = 0
    image["origin_starts"][1:] = np.cumsum(table["size"].to_numpy())
    return table.append_column("origin", pa.array(np.arange(len(table), dtype=image["spo_origins"].dtype)))


def _fill_order(session: Session, image: Image, order: str, query: str) -> None:
    start = 0
    for batch in session.stream(query, _BATCH):
        first, second, third, origins = (column.to_numpy() for column in batch.columns)
        if (first | second | third).max() >> 31:
            raise OverflowError("an id is too large")
        part = slice(start, start + len(batch))
        image[f"{order}_keys"][part] = first << 32 | second
        image[f"{order}_ends"][part] = third
        image[f"{order}_origins"][part] = origins
        image.page_out()
        start = part.stop


def _fill_subject_starts(image: Image) -> None:
    starts = image["subject_starts"]
    for first in range(0, len(starts), _BATCH):
        numbers = np.arange(first, min(first + _BATCH, len(starts)))
        starts[first : first + _BATCH] = image["spo_keys"].searchsorted(numbers << 34)
        image.page_out()


def _fill_by_origin(session: Session, image: Image) -> None:
    """A counting sort, a batch at a time, so that it needs little memory."""
    free = image["origin_starts"][:-1].astype(np.int64)
    for start in range(0, image.sizes.facts, _BATCH):
        session.deadline.check()
        origins = image["spo_origins"][start : start + _BATCH]
        order = np.argsort(origins, kind="stable")
        counts = np.bincount(origins, minlength=len(free))
        shifts = free - (np.cumsum(counts) - counts)
        image["by_origin"][shifts[origins[order]] + np.arange(len(order))] = order + start
        image.page_out()
        free += counts


def _fill_terms(session: Session, tables: Tables, image: Image) -> None:
    starts, done, written = image["text_starts"], 0, 0
    starts[:] = 0
    for batch in session.stream(f"SELECT id, text FROM {tables.terms} ORDER BY id", _TERMS_AT_ONCE):
        ids, texts = batch["id"].to_numpy(), batch["text"].cast(pa.large_binary())
        lengths, data = _parts(texts)
        starts[(ids >> 2) + 1] = lengths
        image["text"][written : written + len(data)] = data
        hashes = np.fromiter(map(zlib.crc32, texts.to_pylist()), np.uint64, len(ids))
        image["hashes"][done : done + len(ids)] = hashes << np.uint64(32) | ids.astype(np.uint64)
        image.page_out()
        done, written = done + len(ids), written + len(data)
    np.cumsum(starts, out=starts)
    image["hashes"].sort()
    image.page_out()


def _parts(texts: pa.Array) -> tuple[Array, Array]:
    """The length of each text, and their bytes end to end."""
    _, offsets, data = texts.buffers()
    ends = np.frombuffer(offsets, np.int64)[texts.offset : texts.offset + len(texts) + 1]
    return np.diff(ends), np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]]
