"""Follows what a query rule may conclude through the bridge rules and the axioms that are present, to all who read it.

A rough pass keeps a variable context as "any". An exact one tells the contexts apart, and asks the store which ones a
rule picks. It may cost as much as there are contexts, so it is made only when the rough one finds a cycle.
"""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count, product
from typing import NamedTuple, TypeAlias

from quadchase.logic.query_rules import QueryRule
from quadchase.logic.vocabulary import REFLEXIVE, SCHEMA_CLASSES, SCHEMA_PREDICATES
from quadchase.query_rules import channels
from quadchase.query_rules.axioms import Axioms
from quadchase.query_rules.channels import CONTEXT, Channel, Pattern
from quadchase.query_rules.evaluation import Evaluator, Question
from quadchase.query_rules.history import History, Time
from quadchase.query_rules.rows import Rows
from quadchase.query_rules.shapes import INVENTED, LITERAL, UNNAMED, Shape, Tests, Value, common, kind_of, term_of
from quadchase.store import levels
from quadchase.store.context_ids import SharedContext, TautologyCopy
from quadchase.store.index.runs import Record
from quadchase.store.layout import DEFAULT_GRAPH_ID, Kind, Level, ScratchGraph
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.terms import OWL, QC, RDF, Term

# With more matches than this, a guard that is no axiom of a schema is taken to hold for any terms.
_MANY = 2000
# A way through asserted axioms is the one to show, even if it is longer.
_INFERRED_AXIOM = 100

Values: TypeAlias = dict[a.Var, Value]


class Hop(NamedTuple):
    """A passage through a channel, and the stored facts that opened it."""

    channel: Channel
    axioms: tuple[Record, ...]


class Match(NamedTuple):
    """The values of a channel's variables, and the stored facts that gave some of them."""

    values: Values
    axioms: tuple[Record, ...] = ()


@dataclass
class Reach:
    """Of one rule: the way to each read that it feeds, which is its last hop, and the plain rules that it fires."""

    ways: dict[Channel, tuple[Hop, ...]] = field(default_factory=dict)
    plain: set[str] = field(default_factory=set)


class Feeds:
    """One pass over a snapshot."""

    def __init__(self, snapshot: Snapshot, exact: bool) -> None:
        self._configuration = configuration = snapshot.configuration
        self._snapshot, self._dictionary = snapshot, snapshot.dictionary
        self._evaluator = Evaluator(snapshot, History(snapshot))
        self._exact = exact
        regimes = sorted({one.rules for one in (configuration.defaults, *configuration.overridden.values())})
        every = [*channels.of_bridges(configuration), *(one for name in regimes for one in channels.of_regime(name))]
        sources = list(map(channels.source, configuration.query_rules.values()))
        quads = [quad for one in every + sources for quad, _ in (*one.head, *one.body, *one.guards)]
        chosen = [term for one in every + sources for terms in one.choices.values() for term in terms]
        marks = [RDF.type, OWL.sameAs, QC.equals, QC.leads, QC.needs, *REFLEXIVE, *configuration.shared]
        terms = dict.fromkeys([*marks, *chosen, *(node for quad in quads for node in quad if isinstance(node, str))])
        known = self._dictionary.find(terms)
        # One that the store lacks gets an id that no fact has.
        self._ids = {term: known.get(term, (self._dictionary.size + n) << 2) for n, term in enumerate(terms)}
        self._texts = {number: term for term, number in self._ids.items()}
        self._named = frozenset(self._ids[quad.g] for quad in quads if isinstance(quad.g, str))
        self._tests = Tests(self._dictionary, self._named, self._text)
        self.axioms = Axioms(snapshot, self._ids[RDF.type], frozenset(map(self._ids.__getitem__, REFLEXIVE)))
        self._entries: dict[tuple[int, Value], list[tuple[Channel, Pattern]]] = defaultdict(list)
        for channel in every:
            for pattern in channel.body:
                p = pattern[0].p
                for name in channel.choices.get(p, [None]) if isinstance(p, a.Var) else [p]:
                    self._entries[pattern[1], self._ids[name] if name else None].append((channel, pattern))
        self._next: dict[Shape, list[tuple[Hop, Shape | None]]] = {}
        self._decided: dict[tuple[a.Expression, tuple[int, ...]], bool] = {}

    def reach(self, rule: QueryRule) -> Reach:
        source = channels.source(rule)
        literals: Values = {variable: LITERAL for variable in rule.rule.frontier if rule.is_literal(variable)}
        numbers, reach = count(), Reach()
        pending: list[tuple[int, int, Shape, tuple[Hop, ...]]] = [
            (0, next(numbers), shape, ())
            for match in self._guarded(source, Match(literals), source.guards)
            for shape in self._heads(source, match.values)
        ]
        seen: set[Shape] = set()
        while pending:
            cost, _, shape, way = heapq.heappop(pending)
            if not seen.isdisjoint(shape.wider()):
                continue
            seen.add(shape)
            for hop, further in self._successors(shape):
                if further is None:
                    reach.ways.setdefault(hop.channel, (*way, hop))
                    continue
                if hop.channel.key:
                    reach.plain.add(hop.channel.key)
                if further not in seen:
                    more = 1 + _INFERRED_AXIOM * any(record.level != Level.ASSERTED for record in hop.axioms)
                    heapq.heappush(pending, (cost + more, next(numbers), further, (*way, hop)))
        return reach

    def downstream(self, rules: Mapping[str, Collection[int] | None]) -> set[Shape]:
        """All that can follow from the conclusions of some rules, even by axioms that they bring.

        Each comes with the values of the one variable that its head has for contexts, or with None for any.
        """
        configuration = self._configuration
        pending: list[Shape] = []
        for channel in [*channels.of_bridges(configuration), *map(channels.source, configuration.query_rules.values())]:
            variables = {quad.g for quad, _ in channel.head if isinstance(quad.g, a.Var)}
            graphs: Collection[Value] = rules.get(channel.key) or (None,)
            for g in graphs if channel.key in rules else ():
                pending += self._heads(channel, dict.fromkeys(variables, g))
        seen: set[Shape] = set()
        while pending:
            if not seen.isdisjoint((shape := pending.pop()).wider()):
                continue
            seen.add(shape)
            if self._may_bring_anything(shape):
                pending.append(Shape(shape.g, None, None, None, ScratchGraph.NONE))
            for hop, further in self._successors(shape):
                if further is None:
                    pending += self._heads(channels.source(configuration.query_rules[hop.channel.key]), {})
                else:
                    pending.append(further)
        return seen

    def term(self, value: Value) -> Term | None:
        """None unless it is just one."""
        number = term_of(value)
        return None if number is None else self._text(number)

    def _may_bring_anything(self, shape: Shape) -> bool:
        """To its context: as an axiom, as an equality, or as the first quad, with which the defaults take hold."""
        configuration, (g, p, o) = self._configuration, map(self.term, (shape.g, shape.p, shape.o))
        if shape.scratch_graph != ScratchGraph.NONE:
            return False
        if configuration.defaults.imports and (g is None or not self._holds_any(shape.g)):
            return True
        everywhere = (configuration.defaults, *configuration.overridden.values())
        settings = everywhere if g is None else [configuration.settings_of(g)]
        is_axiom = p in (None, OWL.sameAs, *SCHEMA_PREDICATES) or (p == RDF.type and o in (None, *SCHEMA_CLASSES))
        return any(one.regime != "none" and (is_axiom or one.tautologies) for one in settings)

    def _holds_any(self, g: Value) -> bool:
        return self._snapshot.holds(f"FROM {self._snapshot.tables.quads} WHERE g = {g} AND {levels.NOT_SCRATCH}")

    def _successors(self, shape: Shape) -> list[tuple[Hop, Shape | None]]:
        if shape not in self._next:
            symbols = [(shape.scratch_graph, shape.p), (shape.scratch_graph, None)]
            if shape.p is None:
                symbols = [symbol for symbol in self._entries if symbol[0] == shape.scratch_graph]
            entries = dict.fromkeys(entry for symbol in symbols for entry in self._entries.get(symbol, ()))
            self._next[shape] = [one for channel, entry in entries for one in self._passed(shape, channel, entry)]
        return self._next[shape]

    def _passed(self, shape: Shape, channel: Channel, entry: Pattern) -> Iterator[tuple[Hop, Shape | None]]:
        values = self._unified(channel, entry[0], shape[:4], {})
        if values is None or not self._may_hold(channel, values):
            return
        guards = [guard for guard in channel.guards if guard != entry]
        matches = [Match(values)]
        if channel.read:
            if kind_of(shape.s) == Kind.LITERAL:
                return
        elif channel.regime:
            # Most rules of a regime give the same shape again, and need no look at the axioms.
            if all(shape in head.wider() for head in self._heads(channel, values)):
                return
            if self._is_vague(shape, channel, entry):
                derived = (one for one in self._looked_up(channel, entry, matches[0]) if one.axioms)
                matches = [one for one in derived if levels.level_of(one.axioms[0].level) != Level.ASSERTED]
        for start in matches:
            for match in self._guarded(channel, start, guards):
                hop = Hop(channel, match.axioms)
                yield from [(hop, None)] if channel.read else ((hop, one) for one in self._heads(channel, match.values))

    def _is_vague(self, shape: Shape, channel: Channel, entry: Pattern) -> bool:
        """Whether it only might be an axiom. Then it counts as one once the store has inferred such an axiom."""
        if channel.needs_a_node and INVENTED not in shape:
            return True
        return entry in channel.guards and (shape.p is None or (entry[0].p == RDF.type and shape.o is None))

    def _unified(self, channel: Channel, quad: a.Quad, terms: tuple[Value, ...], values: Values) -> Values | None:
        values, g = dict(values), terms[0]
        if not channel.regime and g in (None, DEFAULT_GRAPH_ID) and (g is not None) != (self._at(quad.g, {}) == 0):
            return None  # A variable of a bridge rule never stands for the default graph.
        for node, term in zip(quad, terms, strict=True):
            both = common(self._at(node, values), term, self._named)
            if not both:
                return None
            if isinstance(node, a.Var):
                values[node] = both[0]
        return values

    def _at(self, node: a.Node, values: Values) -> Value:
        if isinstance(node, a.Var):
            return values.get(node)
        return self._ids[node]

    def _guarded(self, channel: Channel, match: Match, guards: list[Pattern] | tuple[Pattern, ...]) -> Iterator[Match]:
        if not self._may_hold(channel, match.values):
            return
        if not guards or not (channel.regime or self._exact):
            if not channel.is_tautology or self._has_tautologies(match.values[CONTEXT]):
                yield match
            return

        def known(guard: Pattern) -> int:
            return sum(self._at(node, match.values) is not None for node in guard[0])

        first = max(guards, key=known)
        for further in self._looked_up(channel, first, match):
            yield from self._guarded(channel, further, [guard for guard in guards if guard != first])

    def _homes(self, channel: Channel, g: int | None) -> list[int | None]:
        """Where the axioms of a context are stored."""
        if g is None or not channel.regime:
            return [g]
        shared = self._configuration.shared_by(self._text(g))
        return [g, TautologyCopy.of(g), *([SharedContext.named(self._ids[shared])] if shared else [])]

    def _looked_up(self, channel: Channel, guard: Pattern, match: Match) -> Iterator[Match]:
        quad, scratch_graph = guard
        g, s, p, o = (self._at(node, match.values) for node in quad)
        is_equality = quad.p in (OWL.sameAs, QC.equals)
        if is_equality and LITERAL in (s, o):
            return
        predicates, objects = (self._among(channel, node, value) for node, value in ((quad.p, p), (quad.o, o)))
        # Equal names may be folded into one, which leads the others.
        predicates += [self._ids[QC.leads]] if quad.p == QC.equals else []
        most = _MANY + 1 if is_equality or not channel.regime else None
        records = [
            record
            for pattern in product(self._homes(channel, term_of(g)), [term_of(s)], predicates, objects)
            for record in self.axioms.find(scratch_graph, pattern, most)
        ]
        if most and len(records) > _MANY:
            yield Match(match.values, (*match.axioms, records[0]))
            return
        seen = set()
        for record in records:
            home: Value = TautologyCopy.original(record.g)
            is_shared = SharedContext.is_one(record.g)
            if channel.regime and (term_of(g) is not None or is_shared or not self._exact):
                home = g
            if (is_shared and not channel.regime) or (home == DEFAULT_GRAPH_ID != g):
                continue
            terms = (home, record.s, p if quad.p == QC.equals else record.p, record.o)
            values = None if terms in seen else self._unified(channel, quad, terms, match.values)
            seen.add(terms)
            if values is not None:
                yield Match(values, (*match.axioms, record))

    def _among(self, channel: Channel, node: a.Node, value: Value) -> list[int | None]:
        if value is None and isinstance(node, a.Var) and node in channel.choices:
            return [self._ids[name] for name in channel.choices[node]]
        return [term_of(value)]

    def _has_tautologies(self, context: Value) -> bool:
        configuration, g = self._configuration, term_of(context)
        everywhere = (configuration.defaults, *configuration.overridden.values())
        if any(one.tautologies for one in (everywhere if g is None else [configuration.settings_of(self._text(g))])):
            return True
        marks = self.axioms.find(ScratchGraph.WORK, (None, None, self._ids[QC.needs], None))
        return any(g in (None, mark.g) or SharedContext.is_one(mark.g) for mark in marks)

    def _text(self, number: int) -> Term:
        if number not in self._texts:
            self._texts |= self._dictionary.texts([number])
        return self._texts[number]

    def _may_hold(self, channel: Channel, values: Values) -> bool:
        g = term_of(values.get(CONTEXT))
        if g is not None and self._configuration.settings_of(self._text(g)).rules != channel.regime:
            return False
        for test in channel.tests:
            holds = self._tests.holds(test, values)
            if holds is False or (holds is None and self._exact and channel.key and not self._may_pass(test, values)):
                return False
        return True

    def _may_pass(self, test: a.Expression, values: Values) -> bool:
        """Runs a filter of a bridge rule, if each of its variables has just one term."""
        variables = tuple(a.mentioned(test))
        terms = tuple(term for variable in variables if (term := term_of(values.get(variable))) is not None)
        if len(terms) < len(variables) or not variables:
            return True
        if (test, terms) not in self._decided:
            question = Question(a.Filter(a.Given.of(variables), test), (), certain=False)
            self._decided[test, terms] = bool(self._evaluator.solve(question, Time.NOW, Rows.of(len(terms), [terms])))
        return self._decided[test, terms]

    def _options(self, channel: Channel, quad: a.Quad, variable: a.Var) -> list[Value]:
        """For a variable of a head that nothing has bound."""
        if variable.blank:
            return [INVENTED]
        if variable in channel.choices and variable in (quad.g, quad.p, quad.symbol):
            return [self._ids[name] for name in channel.choices[variable]]
        if variable == quad.g and self._exact and variable in a.mentioned(channel.tests):
            return [*sorted(self._named - {DEFAULT_GRAPH_ID}), UNNAMED]
        return [None]

    def _heads(self, channel: Channel, values: Values) -> Iterator[Shape]:
        for quad, scratch_graph in channel.head:
            free = [variable for variable in dict.fromkeys(quad.variables) if values.get(variable) is None]
            for chosen in product(*(self._options(channel, quad, variable) for variable in free)):
                filled = values | dict(zip(free, chosen, strict=True))
                g, s, p, o = (self._at(node, filled) for node in quad)
                if channel.regime and term_of(s) is not None and s == o and p in self.axioms.watch.reflexive:
                    continue
                if kind_of(g) in (None, Kind.IRI) and (not any(chosen) or self._may_hold(channel, filled)):
                    yield Shape(g, s, p, o, scratch_graph)
