"""The clauses of a configuration, ready for each step of the chase. One write hands it on to the next."""

from functools import cached_property

from quadchase.chase.clauses import Clause
from quadchase.chase.on_index.access import Imports
from quadchase.chase.on_index.entries import Entries, Rule
from quadchase.chase.on_index.plans import Vocabulary
from quadchase.chase.program import Program, Stage
from quadchase.logic import vocabulary
from quadchase.terms import QC, RDF


class Rulebook:
    """A program as the index runs it. It holds ids, but nothing of a snapshot."""

    def __init__(self, program: Program, has_aliases: bool) -> None:
        self.has_aliases, holdings = has_aliases, program.any_holdings(has_aliases)
        self.configuration, self.uses_library = program.configuration, program.uses_library
        ids = program.ids
        schema = frozenset(ids[term] for term in (*vocabulary.SCHEMA_PREDICATES, *vocabulary.SCHEMA_CLASSES))
        self.vocabulary = Vocabulary(ids, ids[RDF.type], schema)
        self.levelling = program.scopes.levelling
        self.imports = Imports(*program.scopes.shared_contexts, ids[QC.shares])
        rules: dict[Clause, Rule] = {}

        def filed(clauses: list[Clause]) -> list[Rule]:
            return [rules.get(clause) or rules.setdefault(clause, self.rule(clause)) for clause in clauses]

        stages = {stage: program.stage(stage, holdings) for stage in Stage}
        self._stages = {stage: filed(clauses) for stage, clauses in stages.items()}
        self.edges = filed([edges for clause in stages[Stage.PATHS] if (edges := program.edges_of(clause))])
        self._deriving = filed(program.deriving(holdings))
        self._with_partial = filed(program.deriving(holdings, partial=True))
        self._heads: dict[Clause, Rule] = {}
        self._triggers: dict[Stage, Entries] = {}

    def rule(self, clause: Clause) -> Rule:
        return Rule(clause, self.vocabulary)

    def head(self, clause: Clause) -> Rule:
        """Of a query rule, or a part of one. It keeps its plans for the next write."""
        return self._heads.get(clause) or self._heads.setdefault(clause, self.rule(clause))

    def triggers(self, stage: Stage) -> Entries:
        if stage not in self._triggers:
            self._triggers[stage] = Entries.of_bodies(self.edges if stage is Stage.PATHS else self._stages[stage])
        return self._triggers[stage]

    @cached_property
    def consequences(self) -> Entries:
        """The ways in which anything follows from a fact."""
        return Entries.of_bodies(self._with_partial)

    @cached_property
    def supports(self) -> Entries:
        """The ways in which the chase concludes a fact."""
        return Entries.of_heads(self._deriving)

    @cached_property
    def inventing(self) -> dict[str, Rule]:
        return {rule.clause.key: rule for rule in self._stages[Stage.INVENTING]}
