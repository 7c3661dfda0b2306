"""The datatypes of literals: their lexical forms, their values, and which values are the same."""

from quadchase.datatypes.value_spaces import (
    INTEGER_RANGES,
    RECOGNISED,
    STRING_TYPES,
    DataValue,
    different_values,
    holds,
    ill_typed,
    in_value_space,
    untyped,
    value_key,
    value_of,
)

__all__ = [
    "INTEGER_RANGES",
    "RECOGNISED",
    "STRING_TYPES",
    "DataValue",
    "different_values",
    "holds",
    "ill_typed",
    "in_value_space",
    "untyped",
    "value_key",
    "value_of",
]
