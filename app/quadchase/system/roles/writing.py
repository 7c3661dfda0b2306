"""What a role's write may touch, and what its report tells."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager

from quadchase.errors import ForbiddenError
from quadchase.logic.configuration import Configuration
from quadchase.logic.rights import Role
from quadchase.store.implied_count import implied_change
from quadchase.store.layout import Kind, Level
from quadchase.store.quads import ASSERTED, Quads, as_query
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.store.write_snapshot import WriteSnapshot
from quadchase.system import following, inspection
from quadchase.system.reports import WriteReport
from quadchase.system.roles.hiding import is_readable
from quadchase.terms import OWL, Term, short

_PUBLISHING = "this store follows owl:imports, and only the administrator may let one context import another's"


def require_writable(role: Role, graphs: Iterable[Term]) -> None:
    """The refusal is the same whether the context exists or not."""
    for graph in sorted(graphs):
        if not role.may_write(graph):
            raise ForbiddenError(f"the role {role.name!r} may not write to {short(graph)}, so nothing was changed")


def require_own(role: Role, snapshot: Snapshot, quads: Quads) -> None:
    """For quads that are to be asserted or retracted."""
    if isinstance(quads, list):
        ids = {quad[0] for quad in quads}
    else:
        ids = set(snapshot.session.column(f"SELECT DISTINCT g FROM ({quads})"))
    require_writable(role, snapshot.dictionary.texts(ids).values())


def wanted_imports(snapshot: Snapshot, quads: Quads) -> set[Term]:
    """The ontologies that some quads, not yet asserted, would have the store follow."""
    configuration = snapshot.configuration
    if not any(one.follow_imports for one in (configuration.defaults, *configuration.overridden.values())):
        return set()
    ids = snapshot.dictionary.find([OWL.imports]).values()
    if isinstance(quads, list) and not any(quad[2] in ids for quad in quads):
        return set()
    importing = f"FROM ({as_query(snapshot.session, quads)}) WHERE p IN {id_list(ids)} AND o & 3 = {Kind.IRI}"
    new = snapshot.session.column(f"SELECT o FROM ({importing}) ANTI JOIN ({ASSERTED}) USING (g, s, p, o)")
    return set(snapshot.dictionary.texts(new).values())


def require_own_imports(role: Role, snapshot: Snapshot, wanted: set[Term], followed: Configuration) -> None:
    """Or a role could read any context by naming it in owl:imports, even one that is loaded later."""
    held = following.holders(snapshot, wanted) if wanted else {}
    for name in sorted(wanted):
        places = held.get(following.stem(name))
        if not places or not all(place in role.readable for place in places):
            detail = f"the role {role.name!r} may import only an ontology that it can read, and not {name}"
            raise ForbiddenError(detail, hint=_PUBLISHING)
    before = snapshot.configuration
    for graph in () if followed is before else followed.overrides:
        new = set(followed.followed_by(graph)) - set(before.followed_by(graph))
        if new and not (role.may_write(graph) and all(source in role.readable for source in new)):
            detail = f"the write would change imports beyond the contexts of the role {role.name!r}"
            raise ForbiddenError(detail, hint=_PUBLISHING)


def _inferred_by_journal(snapshot: WriteSnapshot, role: Role) -> int | None:
    journal = snapshot.journal
    names = snapshot.dictionary.texts(record.g for record in (*journal.added, *journal.removed))
    counts = {g for g, name in names.items() if name in role.readable}.__contains__
    change = implied_change(snapshot, counts)
    if change is None:
        return None
    for sign, records in ((1, journal.added), (-1, journal.removed)):
        change += sign * sum(record.level == Level.INFERRED and counts(record.g) for record in records)
    return change


def restrict(
    report: WriteReport, role: Role, snapshot: WriteSnapshot, before: Callable[[], AbstractContextManager[Snapshot]]
) -> None:
    """Let a finished write's report tell only of the readable contexts. `before` gives the store without the write."""
    report.clashes = [clash for clash in report.clashes if is_readable(clash.graph, role.readable)]
    change = _inferred_by_journal(snapshot, role)
    if change is None:
        with before() as old:
            change = inspection.inferred(snapshot, role.readable) - inspection.inferred(old, role.readable)
    report.inferred = change
