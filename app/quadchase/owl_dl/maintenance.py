"""Keeps the upper bound in step with the lower one, through a write."""

from collections.abc import Callable
from math import inf

from quadchase.owl_dl.deciding import verdicts
from quadchase.owl_dl.deciding.budget import Budget
from quadchase.owl_dl.deciding.consistency import TABLEAU, judge
from quadchase.owl_dl.ontology.stored import Ontologies, axiomatic
from quadchase.owl_dl.pending import NORMAL_FORM, Pending
from quadchase.owl_dl.upper_bound.datalog import SUSPECT
from quadchase.owl_dl.upper_bound.rounds import Strengthening
from quadchase.owl_dl.upper_bound.upper_chase import UpperChase
from quadchase.store import levels
from quadchase.store.context_ids import SharedContext, TautologyCopy
from quadchase.store.context_sets import EVERYWHERE, ContextSet
from quadchase.store.layout import UPPER, UPPER_TABLES, UPPER_VERSION, Kind, ScratchGraph
from quadchase.store.scopes import Scopes
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Var
from quadchase.terms import OWL, RDF, Term


class UpperBoundMaintenance:
    """New assertions take the upper bound further. After any other change, it is made anew where that can matter."""

    def __init__(
        self, snapshot: Snapshot, pending: Pending, max_derived: int, budget: float, report: Callable[[int], None]
    ) -> None:
        self._snapshot = snapshot
        self._session = snapshot.session
        self._max_derived = max_derived
        self._budget = budget
        self._report = report
        self._pending = pending

    def settle(self) -> None:
        snapshot = self._snapshot
        if snapshot.configuration.bounded:
            if not snapshot.has_bounds:
                self._session.run(UPPER_TABLES)
                snapshot.meta.format, self._pending.everything = UPPER_VERSION, True
            snapshot.meta.normal_form = NORMAL_FORM
            # A write with a larger budget tries again what was left undecided.
            self._pending.everything |= self._budget > snapshot.meta.undecided_at
            self._update()
        elif self._pending.everything and snapshot.has_bounds:
            self._clear(EVERYWHERE)

    def _clear(self, contexts: ContextSet) -> None:
        rule = Scopes(self._snapshot).ids([TABLEAU])
        self._session.run(
            f"DELETE FROM {UPPER} WHERE {contexts.sql}; DELETE FROM verdicts WHERE {contexts.sql}; "
            f"DELETE FROM clashes WHERE rule IN {rule} AND {contexts.sql}"
        )

    def _affected(self, touched: set[int]) -> set[int] | None:
        """The contexts that a change to these can reach; None for all."""
        configuration, ids = self._snapshot.configuration, self._snapshot.dictionary
        imported = {source for settings in configuration.shared.values() for source in settings.imports}
        bridged = {quad.g for _, rule in configuration.plain_rules() for quad in rule.head + rule.body}
        if self._pending.everything or any(isinstance(graph, Var) for graph in bridged):
            return None
        if any(map(SharedContext.is_one, touched)) or not touched.isdisjoint(ids.find(imported).values()):
            return None
        joined = set(ids.find(map(str, bridged)).values())
        return touched if touched.isdisjoint(joined) else touched | joined

    def _only_grew(self, scopes: Scopes) -> bool:
        """Equalities are left out, since they may fold names in another way than the upper bound has."""
        snapshot = self._snapshot
        if self._pending.everything or self._pending.shrunk or snapshot.configuration.invents_nodes:
            return False
        derived = f"NOT ({levels.IS_ASSERTED}) AND p IN {scopes.ids([RDF.type])} AND o & 3 = {Kind.BLANK}"
        if any(snapshot.configuration.bridge_rules()):
            derived = "false"
        upsetting = f"{axiomatic(scopes)} AND NOT ({derived}) OR p IN {scopes.ids([OWL.sameAs])}"
        ((count, upset),) = self._session.rows(
            f"SELECT count(*), bool_or({upsetting} OR {SharedContext.is_one_sql()}) "
            f"FROM quads WHERE stamp >= {self._pending.since}"
        )
        return not upset and 2 * count < snapshot.statistics.rows

    def _update(self) -> None:
        snapshot, scopes = self._snapshot, Scopes(self._snapshot)
        grown = self._session.column(
            f"SELECT DISTINCT {TautologyCopy.original_sql()} FROM quads WHERE stamp >= {self._pending.since}"
        )
        if not (grown or self._pending.shrunk or self._pending.everything):
            return
        affected = self._affected({*grown, *self._pending.shrunk})
        contexts = (
            EVERYWHERE
            if affected is None
            else ContextSet.where(f"{TautologyCopy.original_sql()} IN {id_list(affected)}")
        )
        bounded = contexts & scopes.contexts(lambda settings: settings.bounded, tautology_copies=False)
        graphs = self._holding("quads", bounded) | self._holding(UPPER, bounded)
        ontologies = Ontologies(snapshot)
        strengthening = Strengthening(snapshot, ontologies.of(graphs))
        resuming = self._only_grew(scopes) and not strengthening.outdated()
        if resuming:
            now_certain = f"FROM quads q WHERE q.stamp >= {self._pending.since} AND {levels.same_fact_sql('q', UPPER)}"
            self._session.run(f"DELETE FROM {UPPER} WHERE EXISTS ({now_certain})")
        else:
            self._clear(contexts)
        suspects: dict[Term, set[int]] = {graph: set() for graph in graphs}
        if graphs:
            self._chase(strengthening, suspects, resuming)
        strengthening.close()
        # A bridge rule may reach a context that is empty in the lower bound, and that imports an ontology.
        while graphs and (reached := self._holding(UPPER, bounded) - graphs):
            graphs |= reached
            suspects = {graph: set() for graph in reached} | suspects
            strengthening = Strengthening(snapshot, ontologies.of(graphs))
            self._chase(strengthening, suspects, resuming=False)
            strengthening.close()
        self._judge(ontologies, suspects, resuming)

    def _chase(self, strengthening: Strengthening, suspects: dict[Term, set[int]], resuming: bool) -> None:
        """Close the upper bound, and add the terms of its new clashes to the suspects of their contexts."""
        with self._snapshot.upper() as upper:
            chase = UpperChase(upper, strengthening, self._max_derived, self._report)
            if resuming:
                chase.resume(self._pending.since)
            else:
                chase.start()
            for graph, terms in self._suspects(upper.into.clashes).items():
                suspects.setdefault(graph, set()).update(terms)

    def _judge(self, ontologies: Ontologies, suspects: dict[Term, set[int]], resuming: bool) -> None:
        """Decide consistency around the suspects. When resuming, the earlier verdicts hold for all other terms."""
        snapshot, before = self._snapshot, {}
        if resuming:
            before = verdicts.read(snapshot)
            for graph, terms in self._changed().items():
                if suspects.get(graph) or (graph in before and before[graph].suspect):
                    suspects.setdefault(graph, set()).update(terms)
        self._pending.clashing |= judge(
            snapshot, ontologies, Budget(self._budget, self._session.deadline), suspects, before
        )
        self._pending.judged |= suspects.keys()
        least = self._budget if self._pending.everything else min(self._budget, snapshot.meta.undecided_at)
        undecided = self._session.rows("FROM verdicts WHERE consistent IS NULL AND len(unhandled) = 0 LIMIT 1")
        snapshot.meta.undecided_at = least if undecided else inf

    def _holding(self, table: str, contexts: ContextSet) -> set[Term]:
        ids = self._session.column(
            f"SELECT DISTINCT g FROM {table} WHERE {SharedContext.is_none_sql()} AND {contexts.sql}"
        )
        return set(self._snapshot.dictionary.texts(ids).values())

    def _by_context(self, sql: str) -> dict[Term, set[int]]:
        rows = self._session.rows(
            f"SELECT {TautologyCopy.original_sql()} AS context, list(DISTINCT term) FROM ({sql}) GROUP BY context"
        )
        text = self._snapshot.dictionary.texts(row[0] for row in rows)
        return {text[g]: set(terms) for g, terms in rows}

    def _ends(self, facts: str) -> str:
        typed = f"p = {self._snapshot.dictionary[RDF.type]}"
        return f"SELECT g, unnest([s, if({typed}, s, o)]) AS term FROM ({facts})"

    def _suspects(self, clashes: str) -> dict[Term, set[int]]:
        """The terms of the upper bound's new clashes. Those of the axioms among them do no harm."""
        ids = self._snapshot.dictionary
        # A fact may be stored in a shared context, but the clash is the importer's.
        witnesses = f"SELECT g, unnest(witness) AS fact FROM {clashes}"
        facts = f"SELECT g, fact.s, fact.p, fact.o FROM ({witnesses}) WHERE fact.plane = {ScratchGraph.NONE}"
        marked = f"FROM {UPPER} WHERE p = {ids[RDF.type]} AND o = {ids[SUSPECT]} AND stamp >= {self._pending.since}"
        return self._by_context(f"{self._ends(facts)} UNION ALL {self._ends(marked)}")

    def _changed(self) -> dict[Term, set[int]]:
        """A fact that becomes certain can make a clash of the upper bound real."""
        new = [
            f"FROM {table} WHERE stamp >= {self._pending.since} AND {levels.NOT_SCRATCH}" for table in ("quads", UPPER)
        ]
        found = self._by_context(self._ends(" UNION ALL ".join(new)))
        return {graph: {term for term in terms if term & 3 != Kind.LITERAL} for graph, terms in found.items()}
