"""The structure that both syntaxes are read into."""

from dataclasses import dataclass, field

from quadchase.errors import LimitError, ParseError
from quadchase.terms import PREFIXES, Term

MAX_DEPTH = 200


@dataclass
class Element:
    """A construct such as SubClassOf. Its parts are others, terms, or a cardinality."""

    name: str
    line: int
    parts: list["Element | Term | int"] = field(default_factory=list)


def too_deep(line: int) -> LimitError:
    return LimitError(f"an axiom is nested more than {MAX_DEPTH} deep", line=line)


class Prefixes:
    """Those of one document. OWL declares the standard ones for all."""

    def __init__(self) -> None:
        self.declared = {name: PREFIXES[name] for name in ("owl", "rdf", "rdfs", "xsd")}

    def expanded(self, name: str, line: int) -> Term:
        prefix, _, local = name.partition(":") if ":" in name else ("", "", name)
        if prefix not in self.declared:
            raise ParseError(f"the prefix {prefix}: is not declared", line=line)
        return f"<{self.declared[prefix]}{local}>"


def anonymous(label: str) -> Term:
    """The blank node of an individual. Those of expressions start with another letter."""
    return f"_:i{label.removeprefix('_:')}"
