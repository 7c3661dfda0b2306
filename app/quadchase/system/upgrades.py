"""Whether a store's closure is the one that this release would make. If not, it is made anew."""

from quadchase.logic.regime import fingerprint
from quadchase.owl_dl.pending import NORMAL_FORM
from quadchase.store import levels
from quadchase.store.layout import Kind
from quadchase.store.scopes import Scopes
from quadchase.store.session import quote
from quadchase.store.snapshot import Snapshot
from quadchase.terms import OWL, QC, XSD

# The rules of the first release, and those that were compared with them below. Most stores need no new closure.
_FIRST_RULES, _COMPARED_RULES = "b1a98f40c58380ea", "bc5c9563071f571b"
_NEWLY_RECOGNISED = [
    OWL.rational,
    *(XSD[name] for name in ("date", "time", "gYear", "gYearMonth", "gMonth", "gMonthDay", "gDay")),
    *(XSD[name] for name in ("duration", "dayTimeDuration", "yearMonthDuration")),
]
# How the keys begin by which rules compare values of xsd:dateTime.
_KEYS_OF_TIMES = f'"{XSD.dateTime}'


def closed_by(engine: str) -> str:
    """What a store records of how its closure was made."""
    return f"{engine} {fingerprint()}"


def is_outdated(snapshot: Snapshot, engine: str) -> bool:
    """Whether the store has a closure, and it was made in another way."""
    return snapshot.meta.closed_by is not None and not is_current(snapshot, engine)


def is_current(snapshot: Snapshot, engine: str) -> bool:
    recorded = snapshot.meta.closed_by
    if snapshot.meta.method:  # Its rules outside the loops have fired only in part, too.
        return False
    if snapshot.configuration.bounded and snapshot.meta.normal_form != NORMAL_FORM:
        return False
    if recorded == f"{engine} {_FIRST_RULES}" and fingerprint() == _COMPARED_RULES:
        if any(rule.filters for _, rule in snapshot.configuration.bridge_rules()):
            return False  # Some expressions have other values now.
        return not any(snapshot.session.rows(f"{query} LIMIT 1") for query in _differences(snapshot))
    return recorded == closed_by(engine)


def _differences(snapshot: Snapshot) -> list[str]:
    """Queries for whatever the first release treated in another way."""
    scopes, configuration = Scopes(snapshot), snapshot.configuration
    ids = scopes.ids
    typed = " OR ".join(f"suffix(text, {quote(datatype)})" for datatype in _NEWLY_RECOGNISED)
    unshared = [graph for graph in configuration.exceptional if not configuration.shared_by(graph)]
    return [
        f"FROM terms WHERE {typed} OR prefix(text, {quote(_KEYS_OF_TIMES)})",
        f"FROM quads WHERE p IN {ids([OWL.sameAs])} AND s & 3 = {Kind.INVENTED} AND o & 3 = {Kind.LITERAL}",
        f"FROM quads WHERE p IN {ids([QC.shares])} AND {levels.IN_WORK} AND g IN {ids(unshared)}",
    ]
