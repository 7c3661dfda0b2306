"""The regimes: which rule files each is made of, and the part that each file plays."""

import hashlib
from dataclasses import replace
from enum import Enum, auto
from functools import cache
from importlib import resources
from typing import NamedTuple

from quadchase.logic import vocabulary
from quadchase.syntax.algebra import Call, Expression, Rule, conjuncts
from quadchase.syntax.rules import parse_regime
from quadchase.terms import QC, Term


class RuleKind(Enum):
    """The part that a rule plays in its regime."""

    STANDARD = auto()  # Rules that the owlrl library has too.
    SUPPORT = auto()
    IMPLIED = auto()  # Others reach their conclusions, so they only serve to make proofs short.
    TAUTOLOGY = auto()
    EQUALITY = auto()


_RDFS = ("rdfs", "rdfs-without-tautologies", "rdfs-tautologies")
_LITERALS = ("literals", "literals-tautologies")
_EQUALITY = ("equality", "invented-values")
_FILES = {
    "none": (),
    "rdfs": (*_RDFS, *_LITERALS, "ranges"),
    "horst": (
        *_RDFS,
        *_LITERALS,
        "horst",
        "horst-without-tautologies",
        "horst-tautologies",
        "owl-without-tautologies",
        *_EQUALITY,
    ),
    "owl-rl": (
        *_LITERALS,
        "ranges",
        "owl-rl",
        "owl-rl-implied",
        "owl-rl-lists",
        "owl-rl-values",
        "owl-rl-tautologies",
        "owl-without-tautologies",
        *_EQUALITY,
    ),
}
REGIMES = (*_FILES, "owl-dl")
_KINDS = {"tautologies": RuleKind.TAUTOLOGY, "implied": RuleKind.IMPLIED, "equality": RuleKind.EQUALITY}


class EqualityRules(NamedTuple):
    """The standard names of the rules that chain equalities, and that replace a subject and an object."""

    transitivity: Term
    subject: Term
    object: Term


EQUALITY = {
    "horst": EqualityRules(QC["rule:rdfp7"], QC["rule:rdfp11"], QC["rule:rdfp11"]),
    "owl-rl": EqualityRules(QC["rule:eq-trans"], QC["rule:eq-rep-s"], QC["rule:eq-rep-o"]),
}

# Tests that the rule files use as shorthand for a long IN list.
_SETS = {QC.isDatatype: vocabulary.DATATYPES, QC.isGiven: (*vocabulary.GIVEN_CLASSES, *vocabulary.GIVEN_PROPERTIES)}


def _text(name: str) -> str:
    return (resources.files(__package__) / "regimes" / f"{name}.rules").read_text("utf-8")


def _kind(name: str) -> RuleKind:
    """The part that the rules of a file play, which the end of its name tells."""
    if name in REGIMES:
        return RuleKind.STANDARD
    if name.endswith("-without-tautologies"):
        return RuleKind.SUPPORT
    return _KINDS.get(name.rpartition("-")[2], RuleKind.SUPPORT)


def _spelled_out(condition: Expression) -> Expression:
    if isinstance(condition, Call) and condition.function in _SETS:
        return Call("IN", (*condition.arguments, *_SETS[condition.function]))
    return condition


@cache
def rules_of(regime: str) -> tuple[tuple[Rule, RuleKind], ...]:
    found = []
    for name in _FILES[regime]:
        kind = _kind(name)
        for rule in parse_regime(_text(name)):
            filters = [_spelled_out(part) for condition in rule.filters for part in conjuncts(condition)]
            found.append((replace(rule, filters=tuple(filters)), kind))
    return tuple(found)


@cache
def fingerprint() -> str:
    """Changes when a regime's rules do, which tells a store that its closure is out of date."""
    lines = [line for files in _FILES.values() for name in files for line in _text(name).splitlines()]
    words = [word for line in lines if not line.startswith("#") for word in line.split()]
    return hashlib.sha256(repr((words, _SETS)).encode()).hexdigest()[:16]
