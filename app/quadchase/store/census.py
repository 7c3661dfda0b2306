"""The table `census`: the statistics as of some batch, saved now and then so that a restart has little to count."""

from typing import NamedTuple

import pyarrow as pa

from quadchase.store.dictionary import Dictionary
from quadchase.store.meta import Meta
from quadchase.store.session import Session
from quadchase.store.statistics import Statistics, StatisticsCollector

_WORTH_SAVING = 100_000
_BATCHES_BETWEEN_SAVES = 2000


class Saved(NamedTuple):
    """The batch and the number of facts at which the statistics were last saved."""

    batch: int = 0
    size: int = 0


def recount(session: Session, dictionary: Dictionary, meta: Meta) -> Statistics:
    """The saved statistics and the facts added since. They include what was deleted, but the totals are exact."""
    batch, tallies = (session.rows("SELECT stamp, tallies FROM census") or [(0, "[]")])[0]
    statistics = Statistics.from_json(tallies)
    if batch < meta.next_batch:
        statistics += StatisticsCollector(session, dictionary).take(f"quads WHERE stamp >= {batch}")
    return Statistics(statistics.shelves, *(meta.totals or ()))


def save_if_due(session: Session, statistics: Statistics, batch: int, saved: Saved | None) -> Saved | None:
    """`saved` is what the last call returned, or None if that is not known."""
    if statistics.rows < _WORTH_SAVING:
        return saved
    saved = saved or Saved(*(session.rows("SELECT stamp, size FROM census") or [()])[0])
    if abs(statistics.rows - saved.size) < _WORTH_SAVING and batch - saved.batch <= _BATCHES_BETWEEN_SAVES:
        return saved
    session.run("DELETE FROM census")
    with session.lend(pa.table({"tallies": [statistics.as_json()]})) as table:
        session.run(f"INSERT INTO census SELECT {batch}, {statistics.rows}, tallies FROM {table}")
    return Saved(batch, statistics.rows)
