"""A row of a result, whose terms can also be had by the names of their variables."""

from functools import lru_cache
from operator import itemgetter
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from rdflib.term import Identifier


class Row(tuple["Identifier | None", ...]):
    """A tuple that also gives `row.name` and `row["name"]`, as rdflib's rows do."""

    __slots__ = ()
    _places: ClassVar[dict[str, int]] = {}

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(self._places[str(key)] if isinstance(key, str) else key)

    def __getattr__(self, name: str) -> Any:
        if name in self._places:  # One that starts with '_' is no property.
            return self[name]
        raise AttributeError(f"the row has no variable {name!r}, but only {', '.join(self._places)}")

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (tuple(self._places), tuple(self))

    def asdict(self) -> dict[str, "Identifier"]:
        """The variables that are bound."""
        return {name: term for name, term in zip(self._places, self, strict=True) if term is not None}


@lru_cache(maxsize=256)
def row_type(names: tuple[str, ...]) -> type[Row]:
    """A variable hides a method of tuples, since ?count and ?index are common."""
    places = {name: place for place, name in enumerate(names)}
    fields = {name: property(itemgetter(place)) for name, place in places.items() if not name.startswith("_")}
    return type("Row", (Row,), {**fields, "_places": places, "__slots__": ()})


def _restored(names: tuple[str, ...], terms: tuple["Identifier | None", ...]) -> Row:
    return row_type(names)(terms)
