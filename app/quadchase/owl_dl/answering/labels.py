"""Marks each row of a result as certain, or as only possible."""

from collections import Counter
from dataclasses import replace

import pyarrow as pa

from quadchase.sparql.results import Result
from quadchase.terms import literal


def labelled(results: dict[str, Result]) -> Result:
    """The rows that each result adds to those before it, with a further column for its label."""
    seen: Counter[tuple[str | None, ...]] = Counter()
    rows, certain = [], results["certain"]
    for label, result in results.items():
        found = Counter(result.texts())
        rows += [(*row, literal(label)) for row in (found - seen).elements()]
        seen |= found
    name = "answer"
    while name in certain.variables:
        name += "_"
    columns = [pa.array(column, pa.large_string()).dictionary_encode() for column in zip(*rows, strict=True)]
    return replace(certain, variables=(*certain.variables, name), batches=[columns] if rows else [])
