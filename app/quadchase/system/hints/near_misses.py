"""Finds the IRI that was probably meant, where a query names one that the store lacks."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from string import ascii_lowercase

from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.layout import Kind, Side
from quadchase.store.snapshot import Snapshot
from quadchase.system.hints.presence import Presence
from quadchase.terms import PREFIXES, RDF, Term, iri, plain

_PARTS = re.compile(r"(.*[#/:])(.*)", re.DOTALL)
# Other local names, such as numbered ones, are all one letter away from each other.
_WORD = re.compile(r"[^\W\d]{3,30}")
_VOCABULARY = 3000
_LIKENESS = 0.75


def _parts(name: Term) -> tuple[str, str]:
    parts = _PARTS.fullmatch(plain(name))
    return (parts[1], parts[2]) if parts else ("", plain(name))


def _other_addresses(namespace: str, local: str) -> Iterator[str]:
    """The usual slips in a namespace: its scheme, www and its last character."""
    text = namespace + local
    yield from (text.replace(*swap, 1) for swap in (("http:", "https:"), ("https:", "http:"), ("//www.", "//")))
    yield from (text.replace("//", "//www.", 1), f"{text}/", f"{text}#", text.rstrip("/#"))
    yield from (namespace.rstrip("/#") + mark + local for mark in ("#", "/", "/#"))
    for place in range(1, min(len(local), 40)):  # A prefix that lacks its last character.
        yield from (f"{namespace}{local[:place]}{mark}{local[place:]}" for mark in "#/")


def _other_spellings(local: str) -> Iterator[str]:
    yield from (local[:1].swapcase() + local[1:], local.lower(), local.capitalize(), local.upper())
    for place in range(len(local) + 1) if _WORD.fullmatch(local) else ():
        before, this, after = local[:place], local[place : place + 1], local[place + 1 :]
        yield from (before + this.swapcase() + after, before + after[:1] + this + after[1:], before + after)
        for letter in ascii_lowercase:
            yield from (before + letter + this + after, before + letter + after)


def _vocabulary(snapshot: Snapshot) -> list[Term]:
    """The IRIs of the store's properties and classes, or of some thousands of them."""
    if isinstance(snapshot, IndexSnapshot):
        index = snapshot.index
        typing = index.find(RDF.type) or -1
        added = [key & 0xFFFFFFFF for key in list(index.changes.by_po) if key >> 32 == typing]
        ids = chain(index.runs.predicates, list(index.changes.by_p), added, index.runs.objects_of(typing))
    else:
        ids = chain(snapshot.statistics.predicates(side=Side.BOTH), snapshot.statistics.classes(Side.BOTH))
    wanted = (number for number in islice(ids, _VOCABULARY) if number & 3 == Kind.IRI)
    return sorted(snapshot.dictionary.texts(wanted).values())


def _alike(vocabulary: list[Term], namespace: str, local: str) -> Iterator[Term]:
    from difflib import get_close_matches

    named = [(term, *_parts(term)) for term in vocabulary]
    yield from (term for term, _, own in named if own.lower() == local.lower())
    siblings = {own: term for term, home, own in named if home == namespace}
    yield from map(siblings.__getitem__, get_close_matches(local, siblings, len(siblings) or 1, _LIKENESS))


def _candidates(presence: Presence, name: Term) -> Iterator[Term]:
    snapshot, (namespace, local) = presence.snapshot, _parts(name)
    spellings = (namespace + other for other in _other_spellings(local))
    homes = (base + local for base in sorted({*PREFIXES.values(), *snapshot.meta.prefixes.values()}))
    known = snapshot.dictionary.find(map(iri, chain(_other_addresses(namespace, local), spellings, homes)))
    vocabulary = presence.kept("vocabulary", lambda: _vocabulary(snapshot)) if _WORD.fullmatch(local) else []
    yield from sorted(known, key=lambda term: term not in vocabulary)
    yield from _alike(vocabulary, namespace, local)


def near_miss(presence: Presence, name: Term) -> Term | None:
    """An IRI that does occur, and is much like this one."""
    return next((other for other in _candidates(presence, name) if presence.occurs(other)), None)
