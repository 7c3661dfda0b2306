"""Everything but the quads that decides the closure: the settings of contexts, and the bridge rules."""

import hashlib
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any
from urllib.parse import quote

from quadchase.errors import NotFoundError, ParseError, QuadchaseError
from quadchase.logic.plain_rules import plain_rules
from quadchase.logic.query_rules import QueryRule
from quadchase.logic.regime import REGIMES
from quadchase.syntax.algebra import Rule
from quadchase.syntax.rules import RuleText, read_rules
from quadchase.syntax.tokens import on_one_line
from quadchase.terms import QC, Term, is_iri, short

_DEEPEST_CUT = 1_000_000
# Among the settings of one context, the imports that it has by following owl:imports.
FOLLOWED = "followed"


def choice(name: str, value: str, options: Collection[str]) -> str:
    if value not in options:
        raise ParseError(f"{value!r} is not a value of {name}", hint=f"use one of {', '.join(options)}")
    return value


@dataclass(frozen=True)
class Settings:
    """How one context reasons."""

    regime: str = "horst"
    imports: tuple[Term, ...] = ()
    tautologies: bool = False
    follow_imports: bool = False

    def __post_init__(self) -> None:
        choice("regime", self.regime, REGIMES)
        object.__setattr__(self, "imports", tuple(dict.fromkeys(self.imports)))

    @property
    def rules(self) -> str:
        """The regime whose rules close the context."""
        return "owl-rl" if self.bounded else self.regime

    @property
    def bounded(self) -> bool:
        """Whether the closure is only a lower bound, with an upper one beside it."""
        return self.regime == "owl-dl"

    @cached_property
    def shared_name(self) -> Term:
        """Of the hidden context that closes the imports once for all contexts with these settings."""
        words = " ".join([self.regime, str(self.tautologies), *self.imports])
        return QC[f"shared:{hashlib.sha256(words.encode()).hexdigest()[:32]}"]


@dataclass(frozen=True)
class RuleSet:
    """A named text of bridge rules."""

    name: str
    text: str
    base: str | None = None
    stored: bool = field(default=False, compare=False)  # Read from a store, which must open whatever it holds.

    @cached_property
    def parsed(self) -> RuleText:
        try:
            return read_rules(self.text, self.base, new=not self.stored)
        except QuadchaseError as error:
            raise error.within(self.name) from None

    @cached_property
    def _keys(self) -> list[str]:
        return [
            hashlib.sha256(f"{self.name}\n{rule.canonical}".encode()).hexdigest()[:32] for rule in self.parsed.rules
        ]

    @cached_property
    def rules(self) -> dict[str, Rule]:
        """Each rule, named, under a key that changes only when the rule does. Invented labels build on it."""
        return {
            key: replace(rule, name=rule.name or QC[f"bridge:{quote(self.name, safe='')}:{key[:8]}"])
            for key, rule in zip(self._keys, self.parsed.rules, strict=True)
        }

    @cached_property
    def sources(self) -> dict[str, str]:
        """Under the keys of `rules`, each as it is written."""
        return dict(zip(self._keys, self.parsed.sources, strict=True))

    @cached_property
    def plain(self) -> dict[str, list[Rule]]:
        """Under the keys of `rules`, the plain rules that stand for each, where there are such."""
        return {key: found for key, rule in self.rules.items() if (found := plain_rules(rule)) is not None}

    @cached_property
    def query_rules(self) -> list[QueryRule]:
        """All the others."""
        return [QueryRule(key, self.name, rule) for key, rule in self.rules.items() if key not in self.plain]


@dataclass(frozen=True)
class Configuration:
    """The settings and the rule sets of a store."""

    defaults: Settings = Settings()
    # For each context, only the settings that were given for it; the rest follow the defaults.
    overrides: Mapping[Term, Mapping[str, Any]] = field(default_factory=dict)
    rule_sets: Mapping[str, RuleSet] = field(default_factory=dict)
    termination: str = "auto"
    on_clash: str = "report"
    cut_depth: int = 5

    def __post_init__(self) -> None:
        choice("termination", self.termination, ("auto", "safe", "cut"))
        if type(self.cut_depth) is not int or not 0 < self.cut_depth <= _DEEPEST_CUT:
            hint = f"use a whole number from 1 to {_DEEPEST_CUT:,}"
            raise ParseError(f"{self.cut_depth!r} is not a value of cut-depth", hint=hint)
        choice("on-clash", self.on_clash, ("report", "reject"))

    @cached_property
    def overridden(self) -> dict[Term, Settings]:
        def settings(given: Mapping[str, Any]) -> Settings:
            own = replace(self.defaults, **{name: value for name, value in given.items() if name != FOLLOWED})
            return replace(own, imports=(*own.imports, *given[FOLLOWED])) if FOLLOWED in given else own

        return {graph: settings(given) for graph, given in self.overrides.items()}

    def followed_by(self, graph: Term) -> list[Term]:
        """Those of its imports that owl:imports has brought."""
        return list(self.overrides.get(graph, {}).get(FOLLOWED, ()))

    @cached_property
    def shared(self) -> dict[Term, Settings]:
        everywhere = dict.fromkeys([self.defaults, *self.overridden.values()])
        return {settings.shared_name: settings for settings in everywhere if settings.imports}

    @cached_property
    def bounded(self) -> bool:
        return any(settings.bounded for settings in (self.defaults, *self.overridden.values()))

    def settings_of(self, graph: Term) -> Settings:
        return self.overridden.get(graph, self.defaults)

    def shared_by(self, graph: Term) -> Term | None:
        """The name of the shared context that a context reads. The one ontology that all import needs none."""
        settings = self.settings_of(graph)
        if not settings.imports or (settings.imports == (graph,) and graph not in self.overrides):
            return None
        return settings.shared_name

    @cached_property
    def exceptional(self) -> list[Term]:
        """The contexts that need not read the shared context of the defaults."""
        unshared = [graph for graph in self.defaults.imports if not self.shared_by(graph)]
        return list(dict.fromkeys([*self.overrides, *unshared]))

    def rule_set(self, name: str) -> RuleSet:
        if name not in self.rule_sets:
            raise NotFoundError(f"there is no rule set {name!r}")
        return self.rule_sets[name]

    def set_of(self, key: str) -> RuleSet:
        """That of a bridge rule."""
        return next(one for one in self.rule_sets.values() if key in one.rules)

    def spelled(self, term: Term) -> str:
        """A term for people, with a prefix that a rule set declares, if one fits."""
        for rule_set in self.rule_sets.values() if is_iri(term) else ():
            for prefix, base in rule_set.parsed.prefixes.items():
                if term.startswith(base, 1) and re.fullmatch(r"[\w-]+", local := term[len(base) + 1 : -1]):
                    return f"{prefix}:{local}"
        return short(term)

    def text_of(self, key: str) -> str:
        """A bridge rule as it is written, on one line."""
        return on_one_line(self.set_of(key).sources[key])

    def place_of(self, key: str) -> str:
        """Of a bridge rule, for people."""
        rule_set = self.set_of(key)
        rule = rule_set.rules[key]
        name = "" if not rule.name or rule.name.startswith(QC["bridge:"][:-1]) else f"{rule.name} "
        return f"the rule {name}at line {rule.line} of {rule_set.name!r}"

    def bridge_rules(self) -> Iterator[tuple[str, Rule]]:
        """All, as they are written."""
        for rule_set in self.rule_sets.values():
            yield from rule_set.rules.items()

    @cached_property
    def invents_nodes(self) -> bool:
        """Whether any bridge rule does."""
        return any(rule.existentials for _, rule in self.bridge_rules())

    def plain_rules(self) -> Iterator[tuple[str, Rule]]:
        """Those that the chase joins itself. The branches of one written rule share its key."""
        for rule_set in self.rule_sets.values():
            yield from ((key, rule) for key, rules in rule_set.plain.items() for rule in rules)

    @cached_property
    def query_rules(self) -> dict[str, QueryRule]:
        return {rule.key: rule for rule_set in self.rule_sets.values() for rule in rule_set.query_rules}


# Those that hold for the whole store, and not for each context.
STORE_SETTINGS = [one.name for one in fields(Configuration) if one.name not in ("defaults", "overrides", "rule_sets")]
