"""Blank node labels that every syntax can write."""

import hashlib
import re

import pyarrow as pa
import pyarrow.compute as pc

from quadchase.datatypes.patterns import NAME_REST, NAME_START

_LONGEST = 1000
_ASCII = r"^_:[A-Za-z_][A-Za-z0-9_\-]*$"
# Turtle forbids a last dot, and RDF/XML a first digit.
_PORTABLE = rf"^_:[{NAME_START}_](?:\.*[{NAME_START}_{NAME_REST}\-])*$"


def is_plain(term: str) -> bool:
    """Whether the term surely stays as it is."""
    return not term.startswith("_:") or (len(term) <= _LONGEST and bool(re.fullmatch(_ASCII, term)))


def portable(terms: pa.Array) -> pa.Array:
    """The terms, with a digest in place of each label that some syntax could not write."""
    blank = pc.starts_with(terms, "_:")
    labels = terms.filter(blank)
    short = pc.less_equal(pc.binary_length(labels), _LONGEST)
    for pattern in (_ASCII, _PORTABLE):  # The second takes a while to compile.
        fit = pc.and_(short, pc.match_substring_regex(labels, pattern))
        if pc.all(fit, min_count=0).as_py():
            return terms
    odd = pc.replace_with_mask(blank, blank, pc.invert(fit))
    digests = [f"_:x{hashlib.sha256(label.encode()).hexdigest()[:32]}" for label in terms.filter(odd).to_pylist()]
    return pc.replace_with_mask(terms, odd, pa.array(digests, terms.type))
