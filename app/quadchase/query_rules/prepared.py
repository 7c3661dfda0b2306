"""The query rules of one configuration in ids, with what writes can reuse: plans, and which fact concerns which."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from quadchase.chase.clauses import Clause
from quadchase.chase.news import Change
from quadchase.chase.program import Program
from quadchase.logic.query_rules import QueryRule
from quadchase.logic.reads import Read, Way
from quadchase.query_rules.evaluation import Question
from quadchase.query_rules.restriction import older, restricted, usable
from quadchase.query_rules.seeds import Seeding, Sieve
from quadchase.store.index.runs import Record
from quadchase.store.layout import Level, ScratchGraph
from quadchase.syntax import algebra as a
from quadchase.syntax import bodies
from quadchase.terms import RDF


class PreparedRule:
    """`head` is a clause without a body, which is given the values of its frontier."""

    def __init__(self, rule: QueryRule, program: Program) -> None:
        self.rule = rule
        self.head = program.query_heads[rule.key]
        type_id = program.ids[RDF.type]

        def sieve(read: Read) -> Sieve:
            upto = Level.ASSERTED if read.is_asserted else Level.INFERRED
            return Sieve(replace(program.bridge_atom(read.quad), upto=upto), type_id)

        self.seedings = {one.sieve: one for one in (Seeding(rule, read, sieve(read)) for read in rule.reads)}
        self.goals = [Sieve(replace(atom, upto=Level.HIDDEN), type_id) for atom in self.head.head]
        self.usable = usable(rule.body)
        # Without such a read, no conclusion rests on any one fact.
        self.has_premises = any(read.way is Way.MATCHES for read in rule.reads)
        self.needs_a_fact = bodies.needs_a_fact(rule.body)
        self._questions: dict[tuple[a.Var, ...], Question] = {}

    def question(self, variables: tuple[a.Var, ...]) -> Question:
        """For the frontier in the solutions that agree with seeds for these variables."""
        if variables not in self._questions:
            body = restricted(self.rule.body, variables)
            if not self.usable.issuperset(variables):
                body = a.Join((body, a.Given.of(variables)))
            self._questions[variables] = Question(body, self.head.frontier)
        return self._questions[variables]

    @cached_property
    def any_older_solution(self) -> Question:
        return Question(older(self.rule.body), (), limit=1)

    @cached_property
    def unmarked(self) -> Clause:
        """The head without the marks that make the contexts in it live."""
        return replace(self.head, head=tuple(one for one in self.head.head if one.scratch_graph == ScratchGraph.NONE))


class PreparedRules:
    """It never changes, so one write hands it to the next."""

    def __init__(self, program: Program, earlier: Mapping[str, PreparedRule] | None = None) -> None:
        self.configuration = program.configuration
        kept = {key: rule for key, rule in (earlier or {}).items() if rule.head == program.query_heads.get(key)}
        self.rules = {
            key: kept.get(key) or PreparedRule(rule, program) for key, rule in self.configuration.query_rules.items()
        }
        self.may_invent = self.configuration.invents_nodes
        self._type = program.ids[RDF.type]
        self._reads = [(rule, sieve) for rule in self.rules.values() for sieve in rule.seedings]
        self._goals = [(rule, sieve) for rule in self.rules.values() for sieve in rule.goals]
        self._filed = {False: self._by_symbol(self._reads), True: self._by_symbol(self._reads + self._goals)}

    def _by_symbol(self, sieves: list[tuple[PreparedRule, Sieve]]) -> dict[object, list[tuple[PreparedRule, Sieve]]]:
        filed: dict[object, list[tuple[PreparedRule, Sieve]]] = defaultdict(list)
        for rule, sieve in sieves:
            p, o = sieve.atom.p, sieve.atom.o
            symbol = None if isinstance(p, a.Var) else (p, o) if p == self._type and isinstance(o, int) else p
            filed[symbol].append((rule, sieve))
        return dict(filed)

    def concerned(self, change: Change) -> Iterator[tuple[PreparedRule, Sieve, Change]]:
        """Each read with the part of the change that matches it, and likewise each pattern of a head for a removal."""
        if change.records is None:
            for rule, sieve in self._reads + self._goals if change.is_removal else self._reads:
                if sieve.may_fit(change):
                    yield rule, sieve, change
            return
        filed = self._filed[change.is_removal]
        found: dict[tuple[PreparedRule, Sieve], list[Record]] = defaultdict(list)
        for record in change.records:
            for symbol in (None, record.p, (record.p, record.o)):
                for pair in filed.get(symbol, ()):
                    if pair[1].fits(record):
                        found[pair].append(record)
        for (rule, sieve), records in found.items():
            yield rule, sieve, Change(change.is_removal, records)
