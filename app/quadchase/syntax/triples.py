"""The grammar of terms, paths and triples, which queries, updates and rules share."""

import re
from collections.abc import Mapping
from itertools import count
from typing import NoReturn

from quadchase.errors import QuadchaseError, UndeclaredPrefixError, UnsupportedError
from quadchase.syntax import iris
from quadchase.syntax.algebra import Alternative, Chain, Inverse, Negated, Node, Path, Quad, Repeat, Triple, Var
from quadchase.syntax.tokens import Cursor, Token
from quadchase.terms import DEFAULT_GRAPH, PREFIXES, RDF, XSD, Term, literal, unescape

NUMBERS = ("integer", "decimal", "double")
LITERALS = ("string", "long", "TRUE", "FALSE", *NUMBERS)
IRIS = ("iri", "name")
SUBJECTS = ("var", "blank", "[", "(", *IRIS, *LITERALS)
_VERBS = ("var", "a", "^", "!", "(", *IRIS)


class TripleParser(Cursor):
    """A parser of terms, paths and triples, on which the others build."""

    def __init__(self, text: str, base: str | None = None, prefixes: Mapping[str, str] | None = None) -> None:
        super().__init__(text)
        self.base = base
        self.prefixes = dict(prefixes or {})
        self.refusal: QuadchaseError | None = None
        self._anonymous = count()
        self._resolved: dict[str, Term] = {}
        # A blank node's label belongs to the block of triples that first uses it.
        self.block: object = object()
        self.labels: dict[str, object] = {}

    def uses(self, feature: str, token: Token) -> None:
        """Told of each construct beyond plain patterns, so that a subclass can refuse it."""

    def given(self, term: Term, token: Token, in_expression: bool = False) -> Term:
        """Told of each constant for which any other of its kind could stand, so that a subclass can replace it."""
        return term

    def refuse_later(
        self, detail: str, token: Token, hint: str | None = None, error: type[QuadchaseError] = UnsupportedError
    ) -> None:
        """Note something that cannot run, to be raised once the whole text has proved to fit the grammar."""
        self.refusal = self.refusal or self.error(detail, token, hint, error)

    def finish(self) -> None:
        self.expect("end", "the end of the text")
        if self.refusal:
            raise self.refusal

    def prologue(self) -> None:
        while self.at("BASE", "PREFIX"):
            if self.advance().kind == "BASE":
                self.base = self._iri_of(self.expect("iri", "an IRI"))[1:-1]
            else:
                name = self.expect("name", "a prefix that ends with ':'")
                if name.text.index(":") != len(name.text) - 1:
                    self.fail("a prefix ends with its only ':'", name)
                self.prefixes[name.text[:-1]] = self._iri_of(self.expect("iri", "an IRI"))[1:-1]
            self._resolved.clear()

    def iri(self) -> Term:
        if not self.at(*IRIS):
            self.unexpected("an IRI")
        token = self.advance()
        if token.text not in self._resolved:
            self._resolved[token.text] = self._iri_of(token)
        return self._resolved[token.text]

    def _iri_of(self, token: Token) -> Term:
        try:
            if token.kind == "iri":
                return iris.resolve(unescape(token.text[1:-1]), self.base)
            prefix, _, local = token.text.partition(":")
            if prefix not in self.prefixes:
                self._refuse_prefix(prefix, token)
            return iris.resolve(self.prefixes[prefix] + re.sub(r"\\(.)", r"\1", local))
        except ValueError as error:
            relative = self.base is None and ":" not in token.text
            advice = "write it in full, or declare a BASE" if relative else None
            self.fail(f"{token.text} is not a valid IRI: {error}", token, advice)

    def _refuse_prefix(self, prefix: str, token: Token) -> NoReturn:
        detail = f"the prefix '{prefix}:' is not declared"
        if self.text.startswith("//", token.start + len(token.text)):
            self.fail(detail, token, "write a full IRI between '<' and '>'")
        error = self.error(detail, token, None, UndeclaredPrefixError)
        error.prefix = prefix
        error.complete({prefix: "...", **PREFIXES})
        raise error

    def variable(self) -> Var:
        return Var(self.expect("var", "a variable").text[1:])

    def variable_or_iri(self) -> Node:
        token = self.token
        return self.variable() if self.at("var") else self.given(self.iri(), token)

    def string(self) -> str:
        if not self.at("string", "long"):
            self.unexpected("a string")
        token = self.advance()
        quotes = 3 if token.kind == "long" else 1
        try:
            return unescape(token.text[quotes:-quotes])
        except ValueError as error:
            self.fail(str(error), token, r"write a backslash as \\")

    def constant(self, wanted: str = "an IRI or a literal") -> Term:
        if self.at(*IRIS):
            return self.iri()
        if self.at(*NUMBERS):
            token = self.advance()
            return literal(token.text, XSD[token.kind])
        if self.at("TRUE", "FALSE"):
            return literal(self.advance().kind.lower(), XSD.boolean)
        if not self.at("string", "long"):
            self.unexpected(wanted)
        lexical = self.string()
        if self.at("language"):
            token = self.advance()
            if not iris.is_language_tag(token.text[1:]):
                self.fail(f"{token.text} is not a well-formed language tag", token)
            return literal(lexical, language=token.text[1:])
        if not self.accept("^^"):
            return literal(lexical)
        token = self.token
        if (datatype := self.iri()) in (RDF.langString, RDF.dirLangString):
            self.fail("a literal of this datatype needs a language tag", token, 'write "text"@en')
        return literal(lexical, datatype)

    def _fresh(self, token: Token) -> Var:
        self.uses("a blank node", token)
        return Var(f"_:#{next(self._anonymous)}")

    def _node(self, out: list[Triple], paths: bool) -> Node:
        token = self.token
        if token.kind == "var":
            return self.variable()
        if self.accept("blank"):
            self.uses("a blank node", token)
            if self.labels.setdefault(token.text, self.block) is not self.block:
                hint = "use a variable to join patterns, or another label"
                self.fail(f"the blank node {token.text} is used in another block already", token, hint)
            return Var(token.text)
        if self.accept("["):
            node = self._fresh(token)
            if not self.at("]"):
                with self.nested():
                    self._properties(node, out, paths)
            self.expect("]")
            return node
        if self.accept("("):
            with self.nested():
                return self._collection(token, out, paths)
        return self.given(self.constant("a variable, an IRI, a literal or a blank node"), token)

    def _collection(self, opening: Token, out: list[Triple], paths: bool) -> Node:
        items = []
        while not self.accept(")"):
            items.append(self._node(out, paths))
        cells: list[Node] = [*(self._fresh(opening) for _ in items), RDF.nil]
        for cell, item, rest in zip(cells, items, cells[1:], strict=False):
            out += [Triple(cell, RDF.first, item), Triple(cell, RDF.rest, rest)]
        return cells[0]

    def _properties(self, subject: Node, out: list[Triple], paths: bool) -> None:
        while True:
            token = self.token
            verb: Var | Path = self.variable() if self.at("var") else self._path() if paths else self._link()
            if not isinstance(verb, Var | str):
                self.uses("a property path", token)
            while True:
                nested: list[Triple] = []
                out.append(Triple(subject, verb, self._node(nested, paths)))
                out += nested
                if not self.accept(","):
                    break
            if not self.at(";"):
                return
            while self.accept(";"):
                pass
            if not self.at(*_VERBS):
                return

    def triples(self, paths: bool) -> list[Triple]:
        """Triples up to the first token that cannot start one."""
        out: list[Triple] = []
        while self.at(*SUBJECTS):
            before = len(out)
            subject = self._node(out, paths)
            if len(out) == before or self.at(*_VERBS):
                self._properties(subject, out, paths)
            if not self.accept("."):
                if self.at(*SUBJECTS):
                    self.unexpected("'.'", "end each triple with '.' before the next begins")
                break
        return out

    def template(self, graph: Node = DEFAULT_GRAPH, graphs: bool = True, hint: str | None = None) -> tuple[Quad, ...]:
        """Braces around triples without paths and, if `graphs`, GRAPH blocks of them. Else one gets the `hint`."""
        self.expect("{")
        out: list[Quad] = []
        while True:
            out += [Quad(graph, s, p, o) for s, p, o in self.triples(False) if isinstance(p, Var | str)]
            if not (graphs and self.accept("GRAPH")):
                break
            out += self.template(self.variable_or_iri(), graphs=False)
            self.accept(".")
        if self.at("GRAPH"):
            self.unexpected("a triple or '}'", hint)
        self.expect("}", "a triple or '}'")
        return tuple(out)

    def _link(self) -> Term:
        if not self.at("a", *IRIS):
            self.unexpected("a predicate")
        return RDF.type if self.accept("a") else self.iri()

    def _path(self) -> Path:
        options = []
        while True:
            steps = [self._path_step()]
            while self.accept("/"):
                steps.append(self._path_step())
            options.append(steps[0] if len(steps) == 1 else Chain(tuple(steps)))
            if not self.accept("|"):
                return options[0] if len(options) == 1 else Alternative(tuple(options))

    def _path_step(self) -> Path:
        inverse = self.accept("^")
        path: Path
        if self.accept("!"):
            path = self._negated_set()
        elif self.accept("("):
            with self.nested():
                path = self._path()
            self.expect(")")
        else:
            path = self._link()
        if self.at("?", "*", "+"):
            path = Repeat(path, self.advance().kind)
        return Inverse(path) if inverse else path

    def _negated_set(self) -> Path:
        forward: list[Term] = []
        backward: list[Term] = []
        bracketed = self.accept("(")
        if not (bracketed and self.at(")")):
            while True:
                (backward if self.accept("^") else forward).append(self._link())
                if not (bracketed and self.accept("|")):
                    break
        if bracketed:
            self.expect(")")
        ahead, back = Negated(tuple(forward)), Inverse(Negated(tuple(backward)))
        return Alternative((ahead, back)) if forward and backward else back if backward else ahead
