"""One consistent view of the store: what a query or a write works on."""

import copy
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pyarrow as pa

from quadchase.errors import QuadchaseError
from quadchase.logic.configuration import Configuration
from quadchase.store import catalog
from quadchase.store.database import Database
from quadchase.store.dictionary import Dictionary
from quadchase.store.layout import FIRST_VERSION, UPPER, UPPER_VERSION, Method
from quadchase.store.session import Session
from quadchase.store.statistics import Statistics, StatisticsCollector
from quadchase.terms import Term

_WORTH_SAVING = 100_000
_BATCHES_BETWEEN_SAVES = 2000
_GROWING = ("quads", "terms", "keys", "nodes", "samples", "clashes")
T = TypeVar("T")


@dataclass
class Memory:
    """What sessions share, each entry under the version of the store that it is true of."""

    terms: dict[Term, int] = field(default_factory=dict)
    configurations: dict[str, Configuration] = field(default_factory=dict)
    statistics: dict[str, Statistics] = field(default_factory=dict)
    findings: dict[type, tuple[str, Any]] = field(default_factory=dict)
    # A version whose closure is an earlier release's, and why no new one could be made.
    outdated: tuple[int, QuadchaseError] | None = None

    def keep(self, meta: dict[str, str], configuration: Configuration, statistics: Statistics) -> None:
        # The one before stays too, for readers that began before the commit.
        self.configurations = dict(list(self.configurations.items())[-1:]) | {meta.get("configured", ""): configuration}
        self.statistics = dict(list(self.statistics.items())[-1:]) | {meta.get("version", ""): statistics}


class Snapshot:
    """One version of the store: its session, dictionary, statistics and configuration."""

    def __init__(self, database: Database, session: Session, memory: Memory, changing: bool = False) -> None:
        self._changing = changing
        self.is_upper = False
        self.database = database
        self.session = session
        self.meta = catalog.read_meta(session)
        self.dictionary = Dictionary(session, int(self.meta["next_term"]), memory.terms)
        self._memory = memory
        self._statistics = memory.statistics.get(self.meta.get("version", ""))
        if "version" not in self.meta:  # Never written to.
            self._statistics = Statistics()
        configured = self.meta.get("configured", "")
        self.configuration = memory.configurations.get(configured) or catalog.load(session, self.meta)
        memory.configurations.setdefault(configured, self.configuration)
        self._saved = (dict(self.meta), self.configuration)

    @property
    def statistics(self) -> Statistics:
        if self._statistics is None:
            self._statistics = self._recount()
            self._memory.statistics.setdefault(self.meta.get("version", ""), self._statistics)
        return self._statistics

    @statistics.setter
    def statistics(self, statistics: Statistics) -> None:
        self._statistics = statistics

    @property
    def version(self) -> int:
        """How many writes have been committed."""
        return int(self.meta.get("version", 0))

    @property
    def method(self) -> Method | None:
        """None where the chase has ended."""
        return Method(self.meta["method"]) if self.meta.get("method") else None

    def require_closure(self) -> None:
        """To be called before reading anything that is inferred."""
        version, refusal = self._memory.outdated or (None, None)
        if refusal and version == self.version and not self._changing:
            raise type(refusal)(
                f"the store's closure is that of an earlier release, and a new one is refused: {refusal.detail}",
                hint="asserted quads and rules can still be read; change what is at fault, or raise the limit",
                **refusal.extra,
            )

    def remembered(self, kind: type[T], find: Callable[[], T]) -> T:
        """What is found once for all readers of this version of the store."""
        if self._changing:
            return find()
        version = self.meta.get("version", "")
        known: tuple[str, T] | None = self._memory.findings.get(kind)
        if not known or known[0] != version:
            known = self._memory.findings[kind] = (version, find())
        return known[1]

    def extended(self, **seen: str) -> "Snapshot":
        """A copy to which a chase may add, unseen by other sessions. `seen` has conditions on stored rows."""
        self.session.divert({table: seen.get(table, "true") for table in _GROWING})
        other = copy.copy(self)
        other.meta, other.dictionary, other.statistics = dict(self.meta), self.dictionary.copy(), self.statistics
        other._changing = True
        return other

    def moved(self, session: Session, dictionary: Dictionary) -> "Snapshot":
        """A copy with no quads, whose tables another engine keeps."""
        other = copy.copy(self)
        other.session, other.dictionary, other.statistics = session, dictionary, Statistics()
        other.meta = {name: self.meta[name] for name in ("next_stamp", "next_upload")} | {"format": str(FIRST_VERSION)}
        return other

    @contextmanager
    def scratch(self, **seen: str) -> Iterator["Snapshot"]:
        """An extended copy, for a while."""
        yield self.extended(**seen)
        self.session.restore()

    @property
    def has_bounds(self) -> bool:
        """Whether the store has the tables of the upper bound."""
        return int(self.meta["format"]) >= UPPER_VERSION

    @contextmanager
    def upper(self) -> Iterator["Snapshot"]:
        """For a while, a copy whose quads are the upper bound. What a chase adds to them is kept, but no clash."""
        beyond = self.remembered(Statistics, lambda: StatisticsCollector(self.session, self.dictionary).take(UPPER))
        other = copy.copy(self)
        other.statistics, other.is_upper, other._changing = self.statistics + beyond, True, True
        self.session.divert({"quads": "true", "clashes": "true"}, quads=UPPER)
        yield other
        self.session.restore()

    def _recount(self) -> Statistics:
        """The saved statistics and the facts added since. They include what was deleted, but the totals are exact."""
        batch, tallies = (self.session.rows("SELECT stamp, tallies FROM census") or [(0, "[]")])[0]
        statistics = Statistics.from_json(tallies)
        if batch < int(self.meta["next_stamp"]):
            statistics += StatisticsCollector(self.session, self.dictionary).take(f"quads WHERE stamp >= {batch}")
        return Statistics(statistics.shelves, *json.loads(self.meta["totals"]))

    def _save_statistics(self, statistics: Statistics) -> None:
        """Now and then, so that a restart has little to count."""
        self.meta["totals"] = json.dumps([statistics.rows, statistics.derived, statistics.inferred])
        if statistics.rows >= _WORTH_SAVING:
            batch = int(self.meta["next_stamp"])
            then, size = (self.session.rows("SELECT stamp, size FROM census") or [(0, 0)])[0]
            if abs(statistics.rows - size) >= _WORTH_SAVING or batch - then > _BATCHES_BETWEEN_SAVES:
                self.session.run("DELETE FROM census")
                with self.session.lend(pa.table({"tallies": [statistics.as_json()]})) as table:
                    self.session.run(f"INSERT INTO census SELECT {batch}, {statistics.rows}, tallies FROM {table}")

    def next_number(self, counter: str, count: int = 1) -> int:
        """The first of so many unused numbers."""
        number = int(self.meta[counter])
        self.meta[counter] = str(number + count)
        return number

    def commit(self) -> None:
        meta, configuration = self._saved
        statistics = self.statistics
        self._save_statistics(statistics)
        self.meta |= {"next_term": str(self.dictionary.size), "version": str(int(meta.get("version", 0)) + 1)}
        if self.configuration != configuration or "settings" not in meta:
            self.meta |= catalog.save(self.session, configuration, self.configuration)
            self.meta["configured"] = self.meta["version"]
        catalog.write_meta(self.session, {name: value for name, value in self.meta.items() if meta.get(name) != value})
        self._memory.keep(self.meta, self.configuration, statistics)
        self.session.commit()
