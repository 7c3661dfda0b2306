"""The column `level`: how it packs two things into one number, and the SQL that asks for each.

Its high bits are the fact's `ScratchGraph`. Its two low bits are the fact's `Level` once it is stored, and its
`Provenance` until then.
"""

from quadchase.store.layout import Level, Provenance, ScratchGraph

_BITS = 2
_LOW = (1 << _BITS) - 1


def pack(scratch_graph: int, low: Level | Provenance) -> int:
    return (scratch_graph << _BITS) + low


def pack_sql(scratch_graph: ScratchGraph, provenance: Provenance) -> str:
    """The column's value for a fact that is yet to be stored."""
    return f"{pack(scratch_graph, provenance)}::TINYINT"


def scratch_graph_of(packed: int) -> int:
    return packed >> _BITS


def level_of(packed: int) -> int:
    return packed & _LOW


def base_of(packed: int) -> int:
    """As `BASE_SQL` gives it."""
    return packed & ~_LOW


def scratch_graph_sql(column: str = "level") -> str:
    return f"{column} >> {_BITS}"


def visible_sql(upto: Level, scratch_graph: ScratchGraph = ScratchGraph.NONE) -> str:
    """A condition for the stored facts that a reader of this level sees."""
    if scratch_graph == ScratchGraph.NONE:
        return f"level <= {pack(scratch_graph, upto)}"
    return f"level BETWEEN {pack(scratch_graph, Level.ASSERTED)} AND {pack(scratch_graph, upto)}"


# Conditions on the facts of a context itself, which no fact of a scratch graph meets.
NOT_SCRATCH = visible_sql(Level.HIDDEN)
IS_ASSERTED = f"level = {pack(ScratchGraph.NONE, Level.ASSERTED)}"
IS_INFERRED = f"level = {pack(ScratchGraph.NONE, Level.INFERRED)}"
IS_FROM_REGIME = f"level = {pack(ScratchGraph.NONE, Provenance.FROM_REGIME)}"  # Only before it is stored.

# Conditions on all facts. Those that are given are the asserted quads and the marks, which state settings.
IS_GIVEN = f"level & {_LOW} = {Level.ASSERTED}"
IS_DERIVED = f"level & {_LOW} <> {Level.ASSERTED}"
IN_WORK = f"{scratch_graph_sql()} = {ScratchGraph.WORK}"

# Values of the column: that of a mark, and the one that keeps nothing of a fact but its scratch graph.
MARK_SQL = pack_sql(ScratchGraph.WORK, Provenance.GIVEN)
BASE_SQL = f"level >> {_BITS} << {_BITS}"


def on_base_sql(base: str, low: Level | Provenance) -> str:
    """The column's value, from one that `BASE_SQL` gave."""
    return f"(({base}) + {low})::TINYINT"


def stored_sql(level: str) -> str:
    """The value with which a conclusion is stored. `level` is its Level, unless it is in a scratch graph."""
    return f"CASE WHEN {NOT_SCRATCH} THEN {level} ELSE {on_base_sql(BASE_SQL, Level.INFERRED)} END::TINYINT"


def age_sql(column: str = "level") -> str:
    """The batch of a stored fact, or 0 if it is given."""
    return f"CASE WHEN {column} & {_LOW} = {Level.ASSERTED} THEN 0 ELSE stamp END"


def same_fact_sql(left: str, right: str) -> str:
    """The join condition between two tables of facts."""
    columns = " AND ".join(f"{left}.{column} = {right}.{column}" for column in "gspo")
    return f"{columns} AND {scratch_graph_sql(f'{left}.level')} = {scratch_graph_sql(f'{right}.level')}"
