"""An ontology as Datalog that concludes at least as much (Zhou et al., Definition 2), in tables of a few shapes.

A disjunction becomes a conjunction, an existential gets one fresh constant, and falsity becomes the class SUSPECT.
"""

from collections import defaultdict
from typing import TypeAlias

from quadchase import datatypes
from quadchase.owl_dl.ontology.axioms import (
    ANY,
    THING,
    AtLeast,
    AtMost,
    Inclusion,
    Looping,
    Ontology,
    Universal,
    hidden_class,
)
from quadchase.owl_dl.ontology.concepts import Role
from quadchase.owl_dl.upper_bound.forced_values import ForcedValues
from quadchase.terms import INVENTED_PREFIX, RDF, XSD, Term, is_literal, literal

FRESH_PREFIX = f"{INVENTED_PREFIX}fresh_"
SUSPECT = hidden_class("suspect")
Cell: TypeAlias = Term | Role | int

# The columns of each shape. `a` is the class whose members set it off.
SHAPES = {
    "member": "x a",
    "implies": "a b",
    "exempt": "a x",
    "both": "a b c",
    "ranges": "role b",
    "spreads": "a role b",
    "wants": "a role b y test weight",
    "limits": "a role b most",
    "is": "a y",
    "loops": "a role",
    "looping": "role b",
    "annotates": "p",
    "names": "x",
    "universal": "a",
}
# How a filler in the lower bound shows that an existential is met.
NEVER, ANY_FILLER, BY_CLASS, BY_DATATYPE = range(4)
MANY = 10**9


def _spellings(term: Term) -> list[Term] | None:
    """The terms that denote the same, if they can be listed."""
    value = datatypes.value_of(term)
    if value is None or value.space == RDF.langString:
        return [term]
    if value.space != XSD.string:
        return None
    text = str(value.point)
    return [*(literal(text, name) for name in datatypes.STRING_TYPES), literal(f"{text}@", RDF.PlainLiteral)]


class Datalog:
    """The rows of each shape for one ontology."""

    def __init__(self, ontology: Ontology) -> None:
        self._ontology = ontology
        self.rows: dict[str, list[tuple[Cell, ...]]] = defaultdict(list)
        self._anything = self._unlisted()
        self._forced = ontology.kept(ForcedValues)
        # The rules would equate the fillers of a functional property too, but not in linear time.
        axioms = [axiom for axiom, covered in ontology.axioms.items() if not covered or isinstance(axiom, AtMost)]
        for number, axiom in enumerate(axioms):
            self._add(axiom, number)
        self._add_nominals()
        if ontology.universal:
            named = [name for names in ontology.different for name in names] + list(ontology.nominals)
            self.rows["universal"].append((THING,))
            self.rows["member"] += [(name, THING) for name in (self._fresh("somebody"), *named) if not is_literal(name)]
            self.rows["annotates"] += [(name,) for name in ontology.annotations]
            self.rows["names"] += [(name,) for name in ontology.vocabulary]

    def _unlisted(self) -> set[Term]:
        """The classes of values whose members are not worked out here. Anything is taken to be in them."""
        ontology = self._ontology
        found = {ANY, *ontology.datatypes, *(name for one, name in ontology.nominals.items() if not _spellings(one))}
        inclusions = [axiom for axiom in ontology.axioms if isinstance(axiom, Inclusion)]
        while new := {name for one in inclusions if found.issuperset(one.body) for name in one.head} - found:
            found |= new
        return found

    def _fresh(self, label: object) -> Term:
        return f"{FRESH_PREFIX}{self._ontology.digest}_{label}"

    def _tested(self, name: Term) -> Term:
        return ANY if name in self._anything else name

    def _add(self, axiom: Inclusion | Universal | AtLeast | AtMost | Looping, number: int) -> None:
        rows = self.rows
        match axiom:
            case Inclusion(body, head):
                self._add_inclusion([name for name in body if name not in self._anything], head, number)
            case Universal(subject, role, filler):
                filler = self._stated(filler)
                if subject in self._anything:
                    rows["ranges"].append((role, filler))
                else:
                    rows["spreads"].append((subject, role, filler))
            case AtLeast():
                self._add_existential(axiom, number)
            case AtMost(subject, most, role, filler):
                rows["limits"].append((self._tested(subject), role, self._tested(filler), most))
            case Looping(subject, role, recognising):
                rows["looping" if recognising else "loops"].append((role, subject) if recognising else (subject, role))

    def _stated(self, name: Term) -> Term:
        """Only the tableau can tell whether a value is in a class that is not listed."""
        return SUSPECT if name in self._anything and name != ANY else name

    def _add_inclusion(self, body: list[Term], head: tuple[Term, ...], number: int) -> None:
        if not body:
            return
        exempt = [member for name in head if (member := self._ontology.members.get(name))]
        subject = body[0]
        for place, other in enumerate(body[1:], 2):
            direct = place == len(body) and len(head) == 1 and not exempt
            joint = self._stated(head[0]) if direct else hidden_class(f"{number}.{place}")
            self.rows["both"] += [(subject, other, joint), (other, subject, joint)]
            if direct:
                return
            subject = joint
        if exempt:  # An enumeration does not make its own members equal.
            self.rows["implies"].append((subject, subject := hidden_class(f"{number}.0")))
            self.rows["exempt"] += [(subject, member) for member in exempt]
        self.rows["implies"] += [(subject, self._stated(name)) for name in head or [SUSPECT]]

    def _add_existential(self, axiom: AtLeast, number: int) -> None:
        ontology = self._ontology
        subject, least, role, filler = axiom.subject, axiom.number, axiom.role, axiom.filler
        witness = (least == 1 and ontology.members.get(filler)) or self._fresh(number)
        if least > 1 or filler in ontology.members or (filler != ANY and is_literal(filler)):
            test = NEVER
        else:
            test = ANY_FILLER if filler == ANY else BY_DATATYPE if filler in ontology.datatypes else BY_CLASS
        # One constant stands for all fillers, and with nominals for the fillers of other individuals too.
        self.rows["wants"].append((subject, role, filler, witness, test, MANY if ontology.nominals else least))
        if axiom in ontology.valued:
            self.rows["wants"] += [(subject, role, filler, value, test, 0) for value in self._forced.listed(axiom)]
        if axiom in ontology.valued or (least > 1 and ontology.equating):
            self.rows["wants"].append((subject, role, SUSPECT, witness, NEVER, 0))

    def _add_nominals(self) -> None:
        for member, name in self._ontology.nominals.items():
            self.rows["member"] += [(spelling, name) for spelling in _spellings(member) or ()]
            self.rows["is"].append((name, member))
