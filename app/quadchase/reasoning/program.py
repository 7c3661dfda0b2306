"""The clauses that a configuration stands for, in the groups in which the chase runs them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache

import pyarrow as pa

from quadchase.logic import vocabulary
from quadchase.logic.configuration import Configuration, Settings
from quadchase.logic.regime import REGIMES, Role, rules_of
from quadchase.reasoning.clauses import CARRIED, CONTEXT, Clause
from quadchase.sql.scans import Atom, Slot
from quadchase.store.dictionary import Dictionary
from quadchase.store.layout import DEFAULT_GRAPH_ID, TWIN, Level, Plane
from quadchase.store.session import Session, id_list
from quadchase.syntax import algebra as a
from quadchase.terms import DEFAULT_GRAPH, OWL, QC, RDF, RDFS, Term

_PLANES = {
    DEFAULT_GRAPH: Plane.MAIN,
    QC.work: Plane.WORK,
    QC.chains: Plane.CHAINS,
    QC.keys: Plane.KEYS,
    QC.pairs: Plane.PAIRS,
}
_MARKS = [
    QC[name]
    for name in (
        "context",
        "is",
        "live",
        "twin",
        "imports",
        "needs",
        "tautologies",
        "origins",
        "compared",
        "value",
        "rule:imports",
        "rule:tautologies",
    )
]
_S, _P, _O, _SOURCE = (a.Var(name) for name in ("s", "p", "o", "source"))
NOWHERE = "false"


def _constants(rule: a.Rule) -> list[Term]:
    names = [item for item in a.walk((rule.name, rule.head, rule.body, rule.filters)) if isinstance(item, str)]
    return [name for name in names if name[:1] in ("<", '"')]


@cache
def _standard_terms() -> list[Term]:
    """Known to every store, so that a census can name them."""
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
    schema: list[Clause] = field(default_factory=list)
    data: list[Clause] = field(default_factory=list)
    inventing: list[Clause] = field(default_factory=list)
    clashes: list[Clause] = field(default_factory=list)
    implied: list[Clause] = field(default_factory=list)


class Program:
    """With `library`, the standard rules are left to the owlrl engine."""

    def __init__(self, session: Session, dictionary: Dictionary, configuration: Configuration, library: bool) -> None:
        self.configuration = configuration
        self._session = session
        self._ids = dictionary
        everywhere = {configuration.defaults, *configuration.overridden.values()}
        regimes = [regime for regime in REGIMES if any(settings.regime == regime for settings in everywhere)]
        dictionary.intern(
            [
                *_standard_terms(),
                *(term for regime in regimes for term in _regime_terms(regime)),
                *configuration.overrides,
                *(source for settings in everywhere for source in settings.imports),
                *(term for _, rule in configuration.bridge_rules() for term in _constants(rule)),
            ]
        )
        self.lean = self.contexts(lambda settings: not settings.tautologies, twins=False)
        self.groups = Groups()
        self.groups.schema += self._imports()
        for regime in regimes:
            self._add_regime(regime, library)
        self.groups.data += self._twins()
        self.bridges = [self._bridge(key, rule) for key, rule in configuration.bridge_rules()]
        for clause in self.bridges:
            (self.groups.inventing if clause.existentials else self.groups.data).append(clause)

    def contexts(self, test: Callable[[Settings], bool], twins: bool = True) -> str:
        """A condition on `g` for the contexts whose settings pass the test. Empty for all of them."""
        default = test(self.configuration.defaults)
        others = [graph for graph, settings in self.configuration.overridden.items() if test(settings) != default]
        return self.among(others, default, twins)

    def among(self, graphs: list[Term], negated: bool = False, twins: bool = True) -> str:
        if not graphs:
            return ("" if twins else f"g & {TWIN} = 0") if negated else NOWHERE
        ids = [self._ids[graph] for graph in graphs]
        listed = id_list(ids)
        if len(ids) > 50:
            listed = f"(FROM {self._session.keep('scope', pa.table({'id': ids}))})"
        condition = f"g & {~TWIN} {'NOT IN' if negated else 'IN'} {listed}"
        return condition if twins else f"g & {TWIN} = 0 AND {condition}"

    def _slot(self, node: a.Node) -> Slot:
        return node if isinstance(node, a.Var) else self._ids[node]

    def mark(self, predicate: Term, value: a.Node, context: Slot = CONTEXT) -> Atom:
        """A fact about the context itself."""
        return Atom(context, self._ids[QC.context], self._ids[predicate], self._slot(value), Plane.WORK)

    def _add_regime(self, regime: str, library: bool) -> None:
        here = self.contexts(lambda settings: settings.regime == regime)
        full = self.contexts(lambda settings: settings.regime == regime and settings.tautologies)
        with_tautologies = (
            _both(here, f"g & {TWIN} <> 0") if full == NOWHERE else full and _both(here, f"({full} OR g & {TWIN} <> 0)")
        )
        for rule, role in rules_of(regime):
            scope = with_tautologies if role is Role.TAUTOLOGY else here
            head = tuple(dict.fromkeys(self._local(quad, "") for quad in rule.head))
            body = tuple(self._local(quad, scope) for quad in rule.body)
            clause = Clause(rule.name or "", head, body, rule.filters)
            if role is Role.IMPLIED:
                self.groups.implied.append(clause)
            elif not head:
                self.groups.clashes.append(clause)
            elif role is Role.TAUTOLOGY and full == NOWHERE:
                # Only twins can need it, and the census shows at once if there are none.
                self.groups.data.append(replace(clause, body=(self.mark(QC["is"], QC.twin), *body)))
            elif not (library and role is Role.STANDARD):
                (self.groups.schema if _is_schema(rule) else self.groups.data).append(clause)

    def _local(self, quad: a.Quad, scope: str) -> Atom:
        s, p, o = map(self._slot, quad[1:])
        return Atom(CONTEXT, s, p, o, _PLANES[str(quad.g)], graphs=scope)

    def _imports(self) -> list[Clause]:
        """A context's own imports are given as marks; those by default apply once it holds something."""
        name = QC["rule:imports"]
        body = (self.mark(QC.imports, _SOURCE), Atom(_SOURCE, _S, _P, _O, upto=Level.ASSERTED))
        found = [
            Clause(
                name,
                (Atom(CONTEXT, _S, _P, _O),),
                body,
                (_not(a.Call("SAMETERM", (CONTEXT, _SOURCE))),),
                source=CARRIED,
            )
        ]
        if defaults := self.configuration.defaults.imports:
            own = [graph for graph, given in self.configuration.overrides.items() if "imports" in given]
            live = replace(self.mark(QC["is"], QC.live), graphs=self.among(own, negated=True))
            found.append(Clause(name, tuple(self.mark(QC.imports, source) for source in defaults), (live,)))
        return found

    def _twins(self) -> list[Clause]:
        """A context that needs tautologies is copied to its twin, and what is news there is copied back."""
        name = QC["rule:tautologies"]
        needs = replace(self.mark(QC.needs, QC.tautologies), graphs=self.lean)
        own, twin = Atom(CONTEXT, _S, _P, _O), Atom(CONTEXT, _S, _P, _O, twin=True)
        tautologies = [
            (_one_of(_P, vocabulary.TYPING), _one_of(_O, (*vocabulary.GIVEN_CLASSES, *vocabulary.DATATYPES))),
            (_one_of(_P, vocabulary.REFLEXIVE), a.Call("SAMETERM", (_S, _O))),
            (
                _one_of(_P, (RDFS.subClassOf, RDFS.subPropertyOf)),
                _one_of(_O, (RDFS.Container, RDFS.seeAlso, RDFS.member)),
            ),
        ]
        return [
            Clause(name, (replace(self.mark(QC["is"], QC.twin), twin=True),), (needs,)),
            Clause(name, (twin,), (needs, own)),
            Clause(name, (own,), (needs, twin), tuple(_not(a.Call("&&", shape)) for shape in tautologies)),
        ]

    def _bridge(self, key: str, rule: a.Rule) -> Clause:
        def atom(quad: a.Quad) -> Atom:
            named = f"g <> {DEFAULT_GRAPH_ID}" if isinstance(quad.g, a.Var) else ""
            g, s, p, o = map(self._slot, quad)
            return Atom(g, s, p, o, upto=Level.GENERALIZED, graphs=named)

        head = [atom(quad) for quad in rule.head]
        defaults = self.configuration.defaults
        if defaults.imports or defaults.tautologies:
            head += [self.mark(QC["is"], QC.live, self._slot(quad.g)) for quad in rule.head]
        return Clause(
            rule.name or "",
            tuple(dict.fromkeys(head)),
            tuple(map(atom, rule.body)),
            rule.filters,
            key,
            tuple(rule.frontier),
            tuple(rule.existentials),
            CARRIED,
        )


def _both(one: str, other: str) -> str:
    return f"{one} AND {other}" if one else other


def _not(condition: a.Expression) -> a.Expression:
    return a.Call("!", (condition,))


def _one_of(variable: a.Var, terms: tuple[Term, ...]) -> a.Expression:
    return a.Call("IN", (variable, *terms))
