"""What operations report. Graphs are IRIs as strings, and None stands for the default graph."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypedDict

from quadchase import notebook
from quadchase.chase.clashes import Clash


@dataclass
class WriteReport:
    """What a write did.

    `read` counts the quads in the documents, `added` and `removed` the asserted ones that changed.

    `inferred` is the net change in inferred quads, and `clashes` lists those of contexts with a new one.
    """

    read: int = 0
    added: int = 0
    removed: int = 0
    inferred: int = 0
    rules: int = 0
    created: bool = False
    warnings: list[str] = field(default_factory=list)
    clashes: list[Clash] = field(default_factory=list)
    skipped: int = 0
    skipped_lines: list[dict[str, Any]] = field(default_factory=list)
    hints: list[str] = field(default_factory=list)

    def _repr_html_(self) -> str:
        counts = ("read", "added", "removed", "inferred", "rules", "skipped")
        notes = [("warning", warning) for warning in self.warnings]
        notes += [("hint", hint) for hint in self.hints]
        notes += [("skipped", f"line {skip['line']}: {skip['detail']}") for skip in self.skipped_lines]
        notes += [("clash", f"by the rule {clash.rule}: {' '.join(clash.quads)}") for clash in self.clashes]
        table = notebook.table(counts, [[f"{getattr(self, name):,}" for name in counts]])
        return table + "".join(notebook.note(*note) for note in notes)


@dataclass(frozen=True)
class Context:
    """A context's settings, size and consistency.

    `consistent` is None where owl-dl could not decide it, and `unhandled` has the axioms that it left out. Under
    that regime, `unsatisfiable` has the classes that can have no member, which are all if it is `classified`.
    `followed` has the contexts that it imports by following owl:imports.
    """

    graph: str | None
    regime: str
    imports: tuple[str, ...]
    tautologies: bool
    asserted: int
    inferred: int
    consistent: bool | None
    clashes: tuple[Clash, ...]
    unhandled: tuple[str, ...] = ()
    unsatisfiable: tuple[str, ...] = ()
    classified: bool = False
    follow_imports: bool = False
    followed: tuple[str | None, ...] = ()


@dataclass(frozen=True)
class RuleClass:
    """Whether the rules are in one class. `reason` names the rule at fault, where the class does not hold."""

    name: str
    holds: bool
    reason: str | None


@dataclass(frozen=True)
class StratifiedRule:
    """A bridge rule, and what it needs to be complete before it runs, such as "negates { ?x <p> ?y }"."""

    rule: str
    rule_set: str
    line: int
    needs: tuple[str, ...]


@dataclass(frozen=True)
class LoopRule:
    """A bridge rule whose nodes belong to a loop."""

    rule: str
    rule_set: str
    line: int
    text: str


@dataclass(frozen=True)
class RuleLoop:
    """Rules that would invent nodes without end if every trigger fired, and the method that picks their triggers.

    `reason` says, of a loop in no class, what keeps it out.
    """

    method: str
    rule_class: str
    rules: tuple[LoopRule, ...]
    reason: str | None


@dataclass(frozen=True)
class Verdict:
    """The classes of a store's rules, and how its chase is run.

    `rule_class` is the class that justifies the `method`, and has this `complexity`. Where `loops` differ in
    their methods, these are of the one that is tried last.

    `strata` has the rules in the order in which they run. It is empty unless one negates, counts or computes.
    """

    rule_class: str
    method: str
    complexity: dict[str, str]
    classes: tuple[RuleClass, ...]
    strata: tuple[tuple[StratifiedRule, ...], ...] = field(default=(), kw_only=True)
    loops: tuple[RuleLoop, ...] = field(default=(), kw_only=True)


@dataclass(frozen=True)
class Counts:
    """The size and the consistency of a store."""

    consistent: bool | None
    contexts: int
    asserted: int
    inferred: int
    invented: int
    rules: int


@dataclass(frozen=True)
class Status(Counts, Verdict):
    """A store's size, consistency, class of rules and default settings."""

    regime: str
    imports: tuple[str, ...]
    tautologies: bool
    termination: str
    on_clash: str
    cut_depth: int = field(default=5, kw_only=True)
    follow_imports: bool = field(default=False, kw_only=True)


@dataclass(frozen=True)
class Rules:
    """A rule set's text, and a digest that changes when the text or its base does."""

    text: str
    digest: str


@dataclass(frozen=True)
class Mentions:
    """The quads that mention a term. They are `truncated` by a limit, or by the end of what an endless chase stores."""

    quads: list[dict[str, object]]
    truncated: bool


class PlanStep(TypedDict):
    """One step of a plan: what it does, the rows that it gave, and its time with the steps inside it."""

    step: str
    rows: int
    milliseconds: float


class Plan(TypedDict):
    """How a query ran. `reason` says why the index did not take it, and `rows` is the size of its result."""

    executor: Literal["index", "sql"]
    reason: str | None
    rows: int
    milliseconds: float
    steps: list[PlanStep]
