"""The clauses that a configuration stands for, in the groups in which the chase runs them."""

from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cache, cached_property
from typing import NamedTuple

import pyarrow as pa

from quadchase.chase.clauses import CONTEXT, IMPORTED, Clause, Delta
from quadchase.chase.shortcuts import same_as
from quadchase.chase.shortcuts.rule_prefilter import ByPredicate
from quadchase.chase.shortcuts.shared_imports import SharedImports
from quadchase.chase.shortcuts.transitivity import edges_of
from quadchase.logic import vocabulary
from quadchase.logic.configuration import Configuration
from quadchase.logic.query_rules import UNBOUND
from quadchase.logic.regime import EQUALITY, REGIMES, RuleKind, rules_of
from quadchase.sql.import_joins import ImportJoins
from quadchase.sql.scans import Atom, Slot
from quadchase.store import levels
from quadchase.store.context_ids import SharedContext
from quadchase.store.context_sets import EVERYWHERE, NAMED_GRAPHS, TAUTOLOGY_COPIES, ContextSet
from quadchase.store.layout import Level, Provenance, ScratchGraph, Side
from quadchase.store.scopes import Scopes
from quadchase.store.snapshot import Snapshot
from quadchase.store.statistics import Statistics
from quadchase.syntax import algebra as a
from quadchase.terms import DEFAULT_GRAPH, OWL, QC, RDF, RDFS, Term

SCRATCH_GRAPHS = {
    DEFAULT_GRAPH: ScratchGraph.NONE,
    QC.work: ScratchGraph.WORK,
    QC.chains: ScratchGraph.CHAINS,
    QC.keys: ScratchGraph.KEYS,
    QC.pairs: ScratchGraph.PAIRS,
}
_WORDS = "context is live twin imports shares leads equals needs tautologies origins compared value"
_MARKS = [QC[name] for name in (*_WORDS.split(), "rule:imports", "rule:tautologies")]
_S, _P, _O, _SOURCE = (a.Var(name) for name in ("s", "p", "o", "source"))


def _constants(rule: a.Rule) -> list[Term]:
    items = list(a.walk((rule.name, rule.head, rule.body, rule.filters, rule.where)))
    items += [term for item in items if isinstance(item, a.Values) for row in item.rows for term in row]
    return [item for item in items if isinstance(item, str) and item[:1] in ("<", '"')]


@cache
def _standard_terms() -> list[Term]:
    """Known to every store, so that statistics can name them."""
    groups = (
        vocabulary.SCHEMA_PREDICATES,
        vocabulary.SCHEMA_CLASSES,
        vocabulary.GIVEN_CLASSES,
        vocabulary.GIVEN_PROPERTIES,
        vocabulary.DATATYPES,
        *vocabulary.FIRST_USED_BY.values(),
    )
    return [
        *_MARKS,
        *(term for group in groups for term in group),
        RDFS.Container,
        RDFS.seeAlso,
        RDFS.member,
        OWL.Nothing,
    ]


@cache
def _regime_terms(regime: str) -> list[Term]:
    return list(dict.fromkeys(term for rule, _ in rules_of(regime) for term in _constants(rule)))


def _is_schema(rule: a.Rule) -> bool:
    """Whether the rule reads only the schema and lists, which are closed before the rest."""
    return all(
        quad.p in vocabulary.SCHEMA_PREDICATES
        or quad.p in (QC.cell, QC.item)
        or (quad.p == RDF.type and quad.o in vocabulary.SCHEMA_CLASSES)
        for quad in rule.body
    )


@dataclass
class Groups:
    """The clauses, by when and how the chase runs them."""

    imports: list[Clause] = field(default_factory=list)
    schema: list[Clause] = field(default_factory=list)
    data: list[Clause] = field(default_factory=list)
    inventing: list[Clause] = field(default_factory=list)
    clashes: list[Clause] = field(default_factory=list)
    implied: list[Clause] = field(default_factory=list)
    # The chase draws only some of their conclusions, by other means. Retraction and proofs need them whole.
    partial: list[Clause] = field(default_factory=list)
    equating: list[Clause] = field(default_factory=list)
    delegated: list[Clause] = field(default_factory=list)  # To the owlrl library.


class Stage(Enum):
    """The clauses that one step of the chase runs together."""

    IMPORTS = auto()
    PATHS = auto()  # Those that make a predicate transitive, which the next two lack.
    SCHEMA = auto()
    DATA = auto()
    INVENTING = auto()
    CLASHES = auto()


class Holdings(NamedTuple):
    """What a store has that calls for more clauses: any facts of shared contexts, quads there, and aliases."""

    shared: bool
    shared_quads: bool
    aliases: bool


class Program:
    """All clauses of a configuration. With `library`, the standard rules are left to the owlrl engine."""

    def __init__(self, snapshot: Snapshot, configuration: Configuration, library: bool) -> None:
        self.configuration = configuration
        self._snapshot = snapshot
        self._session = snapshot.session
        self._ids = dictionary = snapshot.dictionary
        everywhere = {configuration.defaults, *configuration.overridden.values()}
        regimes = [regime for regime in REGIMES if any(settings.rules == regime for settings in everywhere)]
        # Of all terms that the clauses name.
        self.ids = dictionary.intern(
            [
                *_standard_terms(),
                *(term for regime in regimes for term in _regime_terms(regime)),
                *configuration.overrides,
                *configuration.shared,
                *(source for settings in everywhere for source in settings.imports),
                *(term for _, rule in configuration.bridge_rules() for term in _constants(rule)),
                *([UNBOUND] if configuration.query_rules else []),
            ]
        )
        self.scopes = Scopes(snapshot, configuration)
        self.uses_library = library
        self._shared_imports = SharedImports(self.mark(QC.shares, IMPORTED), ImportJoins(CONTEXT, self.scopes.imported))
        self._vocabulary = frozenset(dictionary.intern(vocabulary.GIVEN_PROPERTIES).values())
        self._edges: dict[Clause, Clause | None] = {}
        self._by_predicate: dict[tuple[Stage, Holdings], ByPredicate] = {}
        self._equal_in: dict[str, ContextSet] = {}
        self.groups = Groups()
        self.groups.imports = self._imports()
        for regime in regimes:
            self._add_regime(regime, library)
        self.groups.data += self._tautology_copies()
        self.bridges = [self._bridge(key, rule) for key, rule in configuration.plain_rules()]
        self.query_heads = {
            key: replace(self._bridge(key, one.rule), unbound=self.ids[UNBOUND])
            for key, one in configuration.query_rules.items()
        }
        for clause in self.bridges:
            (self.groups.inventing if clause.existentials else self.groups.data).append(clause)

    def _holdings(self, statistics: Statistics | Holdings) -> Holdings:
        if isinstance(statistics, Holdings):
            return statistics
        aliases = self.ids[QC.leads] in statistics.predicates(ScratchGraph.WORK)
        return Holdings(statistics.has_shared, bool(statistics.predicates(side=Side.SHARED)), aliases)

    def any_holdings(self, aliases: bool) -> Holdings:
        """For clauses that are right whatever the imports come to hold."""
        return Holdings(bool(self.configuration.shared), bool(self.configuration.shared), aliases)

    def variants(self, clauses: list[Clause], statistics: Statistics | Holdings) -> list[Clause]:
        """The clauses as they are to be joined, given where the facts are."""
        has_shared = self._holdings(statistics).shared
        return self._shared_imports.variants(clauses) if has_shared and not self.uses_library else clauses

    def edges_of(self, clause: Clause) -> Clause | None:
        """If the clause makes a predicate transitive, one that concludes that predicate's facts."""
        if clause not in self._edges:
            self._edges[clause] = edges_of(clause, self._vocabulary)
        return self._edges[clause]

    def stage(self, stage: Stage, statistics: Statistics | Holdings) -> list[Clause]:
        """Its clauses, as their `variants`."""
        groups = self.groups
        if stage is Stage.PATHS:
            candidates = list(filter(self.edges_of, (*groups.schema, *groups.data)))
            return list(filter(self.edges_of, self.variants(candidates, statistics)))
        clauses = {
            Stage.IMPORTS: groups.imports,
            Stage.SCHEMA: groups.schema,
            Stage.DATA: groups.data + self.copying_clauses(statistics) if stage is Stage.DATA else [],
            Stage.INVENTING: groups.inventing,
            Stage.CLASHES: groups.clashes,
        }[stage]
        return [clause for clause in self.variants(clauses, statistics) if not self.edges_of(clause)]

    def triggered(self, stage: Stage, delta: Delta) -> list[Clause]:
        """Those of the stage that have a pattern for the predicate or the class of a new fact."""
        key = (stage, self._holdings(delta.everything.statistics))
        if key not in self._by_predicate:
            self._by_predicate[key] = ByPredicate(self.stage(*key), self.ids[RDF.type])
        return self._by_predicate[key].reading(delta.new.statistics)

    def deriving(self, statistics: Statistics | Holdings, partial: bool = False) -> list[Clause]:
        """Every clause that concludes a fact."""
        groups = self.groups
        clauses = [*groups.imports, *groups.schema, *groups.data, *self.copying_clauses(statistics), *groups.inventing]
        if partial:
            clauses = [clause for clause in clauses if clause not in groups.equating] + groups.partial
        return self.variants(clauses, statistics)

    def acting(self, statistics: Statistics) -> list[Clause]:
        """Every clause that an analysis must know. Equalities of invented nodes are looked for among the facts."""
        others = self.variants(self.groups.clashes, statistics) + self.groups.delegated
        return [clause for clause in self.deriving(statistics) + others if clause.name != QC["rule:equals"]]

    def copying_clauses(self, statistics: Statistics | Holdings) -> list[Clause]:
        """Bridge rules read stored facts only. These clauses store the implied ones that they could read."""
        holdings = self._holdings(statistics)
        return (self._imported if holdings.shared_quads else []) + (self._renamed if holdings.aliases else [])

    @cached_property
    def _read_by_bridges(self) -> list[Atom]:
        """The patterns of the bodies, as patterns of CONTEXT with variables of their own."""

        def general(atom: Atom) -> Atom:
            s, p, o = (
                slot if isinstance(slot, int) else var for slot, var in ((atom.s, _S), (atom.p, _P), (atom.o, _O))
            )
            return Atom(CONTEXT, s, p, o, graphs=ContextSet.only(atom.g) if isinstance(atom.g, int) else EVERYWHERE)

        atoms = [atom for clause in self.bridges for atom in clause.body]
        reads = (read for rule in self.configuration.query_rules.values() for read in rule.reads)
        atoms += [self.bridge_atom(read.quad) for read in reads if not read.is_asserted]
        return list(dict.fromkeys(map(general, atoms)))

    @cached_property
    def _imported(self) -> list[Clause]:
        return list(map(self._shared_imports.copying_clause, self._read_by_bridges))

    @cached_property
    def _renamed(self) -> list[Clause]:
        found = (
            clause
            for regime, scope in self._equal_in.items()
            for atom in self._read_by_bridges
            for clause in same_as.copying_clauses(self._ids, EQUALITY[regime], scope, atom)
        )
        return list(dict.fromkeys(found))

    def marks(self) -> tuple[str, int]:
        """A table of the facts that state the settings of contexts, and its size."""
        ids, configuration = self._ids, self.configuration
        live = (ids[QC["is"]], ids[QC.live])
        rows = [(ids[graph], *live) for graph in configuration.overrides]
        rows += [
            (ids[graph], ids[QC.shares], SharedContext.named(ids[shared]))
            for graph in configuration.overrides
            if (shared := configuration.shared_by(graph))
        ]
        for name, settings in configuration.shared.items():
            marks = [live, *((ids[QC.imports], ids[source]) for source in settings.imports)]
            rows += [(SharedContext.named(ids[name]), *mark) for mark in marks]
        columns = {name: pa.array([row[place] for row in rows], pa.int64()) for place, name in enumerate("gpo")}
        with self._session.lend(pa.table(columns)) as lent:
            return self._session.temporary(
                "marks", f"SELECT g, {ids[QC.context]}::BIGINT AS s, p, o, {levels.MARK_SQL} AS level FROM {lent}"
            )

    def _slot(self, node: a.Node | int) -> Slot:
        return self._ids[node] if isinstance(node, str) else node

    def mark(self, predicate: Term, value: a.Node | int, context: Slot = CONTEXT) -> Atom:
        """A fact about the context itself."""
        return Atom(context, self._ids[QC.context], self._ids[predicate], self._slot(value), ScratchGraph.WORK)

    def _add_regime(self, regime: str, library: bool) -> None:
        here = self.scopes.contexts(lambda settings: settings.rules == regime)
        full = self.scopes.contexts(lambda settings: settings.rules == regime and settings.tautologies)
        with_tautologies = here & (full | TAUTOLOGY_COPIES)
        for rule, kind in rules_of(regime):
            scope = with_tautologies if kind is RuleKind.TAUTOLOGY else here
            head = tuple(dict.fromkeys(self._local(quad, EVERYWHERE) for quad in rule.head))
            body = tuple(self._local(quad, scope) for quad in rule.body)
            clause = Clause(rule.name or "", head, body, rule.filters, local=True)
            if kind is RuleKind.IMPLIED:
                self.groups.implied.append(clause)
            elif kind is RuleKind.EQUALITY:
                if library:
                    self.groups.schema.append(clause)  # Only the analysis reads its conclusions.
                else:
                    self._add_equality(regime, here, clause)
            elif not head:
                self.groups.clashes.append(clause)
            elif kind is RuleKind.TAUTOLOGY and full.is_empty:
                # Only tautology copies can need it, and the statistics show at once if there are none.
                self.groups.data.append(replace(clause, body=(self.mark(QC["is"], QC.twin), *body)))
            elif library and kind is RuleKind.STANDARD:
                self.groups.delegated.append(clause)
            else:
                (self.groups.schema if _is_schema(rule) else self.groups.data).append(clause)

    def _add_equality(self, regime: str, scope: ContextSet, clause: Clause) -> None:
        self._equal_in[regime] = scope
        self.groups.partial += [clause, *same_as.steps(self._ids, EQUALITY[regime], scope)]
        self.groups.equating.append(same_as.sparing(self._snapshot, clause))
        self.groups.schema.append(self.groups.equating[-1])

    def _local(self, quad: a.Quad, scope: ContextSet) -> Atom:
        s, p, o = map(self._slot, quad[1:])
        return Atom(CONTEXT, s, p, o, SCRATCH_GRAPHS[str(quad.g)], graphs=scope)

    def _imports(self) -> list[Clause]:
        """Imports fill a shared context. A context with no settings of its own shares once it holds something."""
        name, defaults = QC["rule:imports"], self.configuration.defaults
        source = Atom(_SOURCE, _S, _P, _O, upto=Level.ASSERTED)
        if self.uses_library:  # It closes each context as a whole.
            imports = replace(self.mark(QC.imports, _SOURCE, IMPORTED), side=Side.SHARED)
            head, body = Atom(CONTEXT, _S, _P, _O), (self.mark(QC.shares, IMPORTED), imports, source)
            found = [Clause(name, (head,), body, provenance=Provenance.CARRIED)]
        else:
            imports = replace(self.mark(QC.imports, _SOURCE), side=Side.SHARED)
            found = [
                Clause(
                    name,
                    (Atom(CONTEXT, _S, _P, _O, side=Side.SHARED),),
                    (imports, source),
                    provenance=Provenance.CARRIED,
                )
            ]
        if defaults.imports:
            others = self.scopes.among(self.configuration.exceptional, negated=True)
            live = replace(self.mark(QC["is"], QC.live), graphs=others)
            shared = SharedContext.named(self._ids[defaults.shared_name])
            found.append(Clause(name, (self.mark(QC.shares, shared),), (live,)))
        return found + self._imported_assertions()

    def _imported_assertions(self) -> list[Clause]:
        """The bounds of owl-dl read a context's own facts, so it gets a copy of what its imports say of individuals."""
        if self.uses_library or not any(settings.bounded for settings in self.configuration.shared.values()):
            return []
        bounded = self.scopes.contexts(lambda settings: settings.bounded, tautology_copies=False)
        condition = self.scopes.about_individuals(_standard_terms())
        return [self._shared_imports.copying_clause(Atom(CONTEXT, _S, _P, _O, graphs=bounded), Level.HIDDEN, condition)]

    def _tautology_copies(self) -> list[Clause]:
        """A context that needs tautologies gets a tautology copy, and what is news there is copied back."""
        name = QC["rule:tautologies"]
        needs = replace(self.mark(QC.needs, QC.tautologies), graphs=self.scopes.without_tautologies)
        own, copy = Atom(CONTEXT, _S, _P, _O), Atom(CONTEXT, _S, _P, _O, tautology_copy=True)
        tautologies = [
            (_one_of(_P, vocabulary.TYPING), _one_of(_O, (*vocabulary.GIVEN_CLASSES, *vocabulary.DATATYPES))),
            (_one_of(_P, vocabulary.REFLEXIVE), a.Call("SAMETERM", (_S, _O))),
            (
                _one_of(_P, (RDFS.subClassOf, RDFS.subPropertyOf)),
                _one_of(_O, (RDFS.Container, RDFS.seeAlso, RDFS.member)),
            ),
        ]
        return [
            Clause(name, (replace(self.mark(QC["is"], QC.twin), tautology_copy=True),), (needs,), local=True),
            Clause(name, (copy,), (needs, own), local=True),
            Clause(name, (own,), (needs, copy), tuple(_not(a.Call("&&", shape)) for shape in tautologies), local=True),
        ]

    def bridge_atom(self, quad: a.Quad) -> Atom:
        named = NAMED_GRAPHS if isinstance(quad.g, a.Var) else EVERYWHERE
        g, s, p, o = map(self._slot, quad)
        return Atom(g, s, p, o, upto=Level.GENERALIZED, graphs=named)

    def _bridge(self, key: str, rule: a.Rule) -> Clause:
        head = [self.bridge_atom(quad) for quad in rule.head]
        defaults = self.configuration.defaults
        if defaults.imports or defaults.tautologies:
            head += [self.mark(QC["is"], QC.live, self._slot(quad.g)) for quad in rule.head]
        return Clause(
            rule.name or "",
            tuple(dict.fromkeys(head)),
            tuple(map(self.bridge_atom, rule.body)),
            rule.filters,
            key,
            tuple(rule.frontier),
            tuple(rule.existentials),
            Provenance.CARRIED,
        )


def _not(condition: a.Expression) -> a.Expression:
    return a.Call("!", (condition,))


def _one_of(variable: a.Var, terms: tuple[Term, ...]) -> a.Expression:
    return a.Call("IN", (variable, *terms))
