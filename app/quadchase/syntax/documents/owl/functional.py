"""Reads OWL's functional syntax."""

import re
from collections.abc import Iterator

from quadchase.errors import ParseError
from quadchase.syntax.documents.findings import clipped
from quadchase.syntax.documents.owl.structure import MAX_DEPTH, Element, Prefixes, anonymous, too_deep
from quadchase.syntax.iris import joined
from quadchase.terms import Term, literal

_GAP = r"(?:\s|#[^\r\n]*+)*+"
_NAME = r'<[^<>\s]*+>|[^\s()"<>=@^#]++'
_TOKEN = re.compile(
    rf"{_GAP}(?P<token>(?P<open>[A-Za-z]*+){_GAP}\(|(?P<close>\))|(?P<equals>=)|(?P<name>{_NAME})"
    rf'|"(?P<text>(?:[^"\\]++|\\["\\])*+)"(?:@(?P<language>[A-Za-z0-9-]++)|\^\^(?P<datatype>{_NAME}))?|(?P<other>.)|\Z)'
)


class FunctionalReader:
    """A reader for one document."""

    def __init__(self, base: str | None) -> None:
        self._base = base
        self.prefixes = Prefixes()

    def _name(self, text: str, line: int) -> Term:
        if text.startswith("<"):
            return joined(text[1:-1], self._base)
        if ":" not in text:
            raise ParseError(f"{clipped(text)!r} is neither an IRI nor a prefixed name", line=line)
        return anonymous(text) if text.startswith("_:") else self.prefixes.expanded(text, line)

    def _part(self, token: re.Match[str], line: int) -> Term | int:
        if name := token["name"]:
            return int(name) if re.fullmatch("[0-9]{1,100}", name) else self._name(name, line)
        if token["text"] is None:
            cause = (
                "a string has no end, or a bad escape" if token["other"] == '"' else f"{token['token']!r} is misplaced"
            )
            raise ParseError(cause, line=line)
        text = re.sub(r'\\(["\\])', r"\1", token["text"])
        if token["datatype"]:
            return literal(text, self._name(token["datatype"], line))
        return literal(text, language=token["language"] or "")

    def _declare(self, prefix: Element) -> None:
        match prefix.parts:
            case [str(name), "=", str(base)] if name.endswith(":") and base.startswith("<"):
                self.prefixes.declared[name[:-1]] = joined(base[1:-1], self._base)[1:-1]
            case _:
                raise ParseError("a prefix is declared as in Prefix(ex:=<http://example.org/>)", line=prefix.line)

    def elements(self, text: str) -> Iterator[Element]:
        """First Ontology, with only its names as parts, and then each thing in it."""
        stack: list[Element] = []
        line, counted, has_begun, is_named = 1, 0, False, False
        for token in _TOKEN.finditer(text):
            line, counted = line + text.count("\n", counted, token.start("token")), token.start("token")
            if not token["token"]:
                break
            if not stack and (has_begun or token["open"] not in ("Prefix", "Ontology")):
                raise ParseError(f"{clipped(token['token'])!r} stands outside the ontology", line=line)
            if stack and stack[0].name == "Ontology" and not is_named and (token["open"] is not None or token["close"]):
                is_named = True
                yield stack[0]
            if token["open"] is not None:
                stack.append(Element(token["open"], line))
                has_begun = stack[0].name == "Ontology"
                if len(stack) > MAX_DEPTH:
                    raise too_deep(line)
            elif token["close"]:
                yield from self._close(stack)
            elif stack[-1].name == "Prefix":
                stack[-1].parts.append(token["token"])
            elif len(stack) == 1 and is_named:
                raise ParseError(f"{clipped(token['token'])!r} stands where an axiom must", line=line)
            else:
                stack[-1].parts.append(self._part(token, line))
        if stack or not has_begun:
            unclosed = (
                f"the bracket of {stack[-1].name} at line {stack[-1].line} is open" if stack else "it has no ontology"
            )
            raise ParseError(f"the document ends too early: {unclosed}", line=line)

    def _close(self, stack: list[Element]) -> Iterator[Element]:
        element = stack.pop()
        if len(stack) > 1 or (stack and stack[0].name == "Prefix"):
            # The only brackets without a name are those around the properties of a key.
            stack[-1].parts += element.parts if not element.name and stack[-1].name == "HasKey" else [element]
        elif stack:
            yield element
        elif element.name == "Prefix":
            self._declare(element)
