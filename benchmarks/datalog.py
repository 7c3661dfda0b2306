"""Compiles an ontology to Nemo's best form: a predicate for each class and property, and a rule for each axiom."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from benchmarks.university import TYPE, Triple


def _local(term: str) -> str:
    return term[term.rfind("#") + 1 : -1]


class Compiled:
    """The first argument of each predicate is the context."""

    def __init__(self, ontology: list[Triple]) -> None:
        self.classes: dict[str, str] = {}
        self.properties: dict[str, str] = {}
        self._said: dict[str, dict[str, str]] = defaultdict(dict)
        for s, p, o in ontology:
            self._said[s][_local(p)] = o
        self._rules = [rule for s, p, o in ontology for rule in self._axiom(s, _local(p), o)]

    def _is(self, kind: str, node: str = "?x") -> str:
        return f"{self.classes.setdefault(kind, f'c{len(self.classes)}')}(?g, {node})"

    def _has(self, link: str, one: str = "?x", other: str = "?y") -> str:
        return f"{self.properties.setdefault(link, f'p{len(self.properties)}')}(?g, {one}, {other})"

    def _items(self, cell: str) -> list[str]:
        return [self._said[cell]["first"], *self._items(self._said[cell]["rest"])] if cell in self._said else []

    def _axiom(self, s: str, word: str, o: str) -> Iterator[tuple[str, str]]:
        match word:
            case "subClassOf":
                yield self._is(o), self._is(s)
            case "subPropertyOf":
                yield self._has(o), self._has(s)
            case "domain" | "range":
                yield self._is(o, "?x" if word == "domain" else "?y"), self._has(s)
            case "inverseOf":
                yield self._has(o, "?y", "?x"), self._has(s)
                yield self._has(s, "?y", "?x"), self._has(o)
            case "someValuesFrom":
                yield self._is(s), f"{self._has(self._said[s]['onProperty'])}, {self._is(o, '?y')}"
            case "intersectionOf":
                yield self._is(s), ", ".join(map(self._is, self._items(o)))
                yield from ((self._is(part), self._is(s)) for part in self._items(o))
            case "type" if _local(o) == "TransitiveProperty":
                yield self._has(s, "?x", "?z"), f"{self._has(s)}, {self._has(s, '?y', '?z')}"

    def program(self, data: Path, counted: list[str]) -> str:
        """`answer` counts the facts of these classes and properties."""
        rules = [
            *((self._is(kind), f"quad(?g, ?x, {TYPE}, {kind})") for kind in self.classes if kind[0] == "<"),
            *((self._has(link), f"quad(?g, ?x, {link}, ?y)") for link in self.properties),
            *self._rules,
            *((f"answer(#count(?g, ?x), {kind})", self._is(kind)) for kind in counted if kind in self.classes),
            *((f"answer(#count(?g, ?x, ?y), {link})", self._has(link)) for link in counted if link in self.properties),
        ]
        return importing(data) + "".join(f"{head} :- {body} .\n" for head, body in rules)


def importing(data: Path) -> str:
    name, syntax = ("quad", "nquads") if data.suffix == ".nq" else ("triple", "ntriples")
    return f'@import {name} :- {syntax} {{ resource = "{data}" }} .\n'
