"""The column `g`: the id of a context's name, with a flag for each of the two kinds of hidden context."""

# No name is a literal, so this bit of its kind is free.
_COPY = 2
# Above the id of every term.
_SHARED = 1 << 44

# The id of the name, whichever flags are set.
NAME_SQL = f"g & {~_COPY & ~_SHARED}"


class TautologyCopy:
    """The ids of hidden copies of contexts, which are closed with the tautologies that the originals leave out."""

    @staticmethod
    def of(g: int) -> int:
        return g + _COPY

    @staticmethod
    def of_sql(g: str) -> str:
        return f"{g} + {_COPY}"

    @staticmethod
    def original(g: int) -> int:
        """The context that this is a copy of, or else the context itself."""
        return g & ~_COPY

    @staticmethod
    def original_sql(g: str = "g") -> str:
        return f"{g} & {~_COPY}"

    @staticmethod
    def is_one(g: int) -> bool:
        return bool(g & _COPY)

    @staticmethod
    def is_one_sql(g: str = "g") -> str:
        return f"{g} & {_COPY} <> 0"

    @staticmethod
    def is_none_sql(g: str = "g") -> str:
        return f"{g} & {_COPY} = 0"


class SharedContext:
    """The ids of hidden contexts that each hold the closure of some imports, for all their importers.

    They are greater than the ids of all other contexts, and less than `BEYOND`.
    """

    BEYOND = 2 * _SHARED

    @staticmethod
    def named(name: int) -> int:
        return name + _SHARED

    @staticmethod
    def is_one(g: int) -> bool:
        return g >= _SHARED

    @staticmethod
    def is_one_sql(g: str = "g") -> str:
        return f"{g} >= {_SHARED}"

    @staticmethod
    def is_none_sql(g: str = "g") -> str:
        return f"{g} < {_SHARED}"
