"""The table `meta` as a record: what a store notes about itself."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple

from quadchase.store.layout import FIRST_VERSION
from quadchase.store.loops import NO_LOOPS, Loops, parse_loops
from quadchase.store.session import Session, quote


class Totals(NamedTuple):
    """The exact numbers of stored facts, as `Statistics` has them."""

    rows: int = 0
    derived: int = 0
    inferred: int = 0


@dataclass
class Meta:
    """A store's counters and the state of its closure. The defaults are those of a store that was never written to."""

    format: int = FIRST_VERSION
    version: int = 0  # How many writes have been committed.
    configured: int = 0  # The version that last changed the configuration.
    settings: str | None = None  # The settings for all contexts, which `catalog` reads and writes.
    next_term: int = 1
    next_batch: int = 1
    next_upload: int = 1
    totals: Totals | None = None
    implied: int = 0  # How many quads queries see that are not stored.
    deleted: int = 0  # How many asserted quads have been deleted since unused terms were last looked for.
    swept: int = 0  # The version that last removed any.
    closed_by: str | None = None  # The engine and the rules that made the closure.
    loops: Loops = NO_LOOPS
    restricted_rules: tuple[str, ...] = ()  # The query rules that build on their own nodes. They are not in `loops`.
    cut_rules: tuple[str, ...] = ()  # Those of them that have been cut.
    method: str | None = None  # Where an earlier release has used one method for all rules.
    grafted: int | None = None  # The first batch that a blocked tree may have copied from its samples.
    normal_form: int = 0  # The version of owl-dl's, whose hidden classes the upper bound names.
    undecided_at: float = inf  # The least budget that has left a context's consistency undecided.
    prefixes: Mapping[str, str] = field(default_factory=dict)  # Replaced and never changed, as copies share it.

    def take_batches(self, count: int) -> int:
        """The first of so many unused numbers for batches of facts."""
        first = self.next_batch
        self.next_batch += count
        return first

    def take_upload(self) -> int:
        """A number that no other upload has."""
        self.next_upload += 1
        return self.next_upload - 1


class _Row(NamedTuple):
    """How the table holds one field. An empty text stands for None."""

    name: str
    parse: Callable[[str], Any]
    spell: Callable[[Any], str] = str


_ROWS = {
    "format": _Row("format", int),
    "version": _Row("version", int),
    "configured": _Row("configured", int),
    "settings": _Row("settings", str),
    "next_term": _Row("next_term", int),
    "next_batch": _Row("next_stamp", int),
    "next_upload": _Row("next_upload", int),
    "totals": _Row("totals", lambda text: Totals(*json.loads(text)), json.dumps),
    "implied": _Row("implied", int),
    "deleted": _Row("deleted", int),
    "swept": _Row("swept", int),
    "closed_by": _Row("closed_by", str),
    "loops": _Row("loops", parse_loops, Loops.spelled),
    "restricted_rules": _Row("restricted_rules", lambda text: tuple(text.split()), " ".join),
    "cut_rules": _Row("cut_rules", lambda text: tuple(text.split()), " ".join),
    "method": _Row("method", str),
    "grafted": _Row("grafted", int),
    "normal_form": _Row("normal_form", int),
    "undecided_at": _Row("undecided_at", float),
    "prefixes": _Row("prefixes", json.loads, json.dumps),
}


def read_meta(session: Session) -> Meta:
    texts = dict(session.rows("SELECT name, value FROM meta"))
    return Meta(**{name: row.parse(texts[row.name]) for name, row in _ROWS.items() if texts.get(row.name)})


def write_meta(session: Session, old: Meta, new: Meta) -> None:
    """Write what differs. Not by UPDATE, after which DuckDB cannot checkpoint until every earlier reader has ended."""
    texts = {}
    for name, row in _ROWS.items():
        if (value := getattr(new, name)) is not (before := getattr(old, name)) and value != before:
            texts[row.name] = "" if value is None else row.spell(value)
    if texts:
        rows = ", ".join(f"({quote(name)}, {quote(text)})" for name, text in texts.items())
        names = ", ".join(map(quote, texts))
        session.run(f"DELETE FROM meta WHERE name IN ({names}); INSERT INTO meta VALUES {rows}")
