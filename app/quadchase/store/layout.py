"""The store's tables and the meaning of the numbers in them. docs/internals.md describes the same."""

from enum import Enum, IntEnum, auto

from quadchase.terms import INVENTED_PREFIX, Term

# A store has the first format until a context takes the regime owl-dl, which adds UPPER_TABLES.
FIRST_VERSION, UPPER_VERSION = 1, 2
FORMAT_VERSION = UPPER_VERSION

# The column `stamp` holds the number of a batch, and `plane` a ScratchGraph.
TABLES = """
CREATE TABLE meta (name VARCHAR, value VARCHAR);
CREATE TABLE terms (id BIGINT, text VARCHAR);
CREATE TABLE keys (key BIGINT, id BIGINT);
CREATE TABLE quads (g BIGINT, s BIGINT, p BIGINT, o BIGINT, level TINYINT, stamp BIGINT);
CREATE TABLE nodes (
    id BIGINT, clause VARCHAR, variable INTEGER, rule BIGINT, origins BIGINT[], frontier BIGINT[], round INTEGER
);
CREATE TABLE samples (id BIGINT, role TINYINT);
CREATE TABLE clashes (g BIGINT, rule BIGINT, witness STRUCT(plane TINYINT, s BIGINT, p BIGINT, o BIGINT, g BIGINT)[]);
CREATE TABLE graphs (g BIGINT);
CREATE TABLE contexts (graph VARCHAR, settings VARCHAR);
CREATE TABLE rule_sets (name VARCHAR, text VARCHAR, base VARCHAR);
CREATE TABLE census (stamp BIGINT, size BIGINT, tallies VARCHAR);
CREATE TABLE sources (digest VARCHAR, intact BOOLEAN);
"""
UPPER = "upper_quads"
UPPER_TABLES = f"""
CREATE TABLE {UPPER} AS FROM quads LIMIT 0;
CREATE TABLE verdicts (g BIGINT, consistent BOOLEAN, suspect BOOLEAN, unhandled VARCHAR[]);
"""


class Kind(IntEnum):
    """The two low bits of a term's id, so that SQL can tell them without the dictionary."""

    IRI = 0
    BLANK = 1
    LITERAL = 2
    INVENTED = 3


class Level(IntEnum):
    """Who may see a quad: queries up to INFERRED, bridge rules up to GENERALIZED, regimes all."""

    ASSERTED = 0
    INFERRED = 1
    GENERALIZED = 2
    HIDDEN = 3


class ScratchGraph(IntEnum):
    """One of the hidden graphs in which a context keeps its settings and the state of its rules."""

    NONE = 0  # The quads of the context itself.
    WORK = 1
    CHAINS = 2
    KEYS = 3
    PAIRS = 4


class Provenance(IntEnum):
    """Where a fact that is yet to be stored came from."""

    GIVEN = 0  # Asserted, or stating a setting. It is stored as Level.ASSERTED.
    FROM_REGIME = 1
    CARRIED = 2  # By an import or a bridge rule, or by an axiom of the upper bound.


class Side(Enum):
    """Where facts are read: in the contexts themselves, in the shared contexts that close their imports, or in both."""

    OWN = auto()
    SHARED = auto()
    BOTH = auto()


DEFAULT_GRAPH_ID = 0
_IRI, _INVENTED = Kind.IRI, Kind.INVENTED
_BY_FIRST_CHARACTER = {"_": Kind.BLANK, '"': Kind.LITERAL}


def kind_of(term: Term) -> Kind:
    return _INVENTED if term.startswith(INVENTED_PREFIX) else _BY_FIRST_CHARACTER.get(term[:1], _IRI)


def kind_sql(text: str) -> str:
    return (
        f"""CASE WHEN prefix({text}, '"') THEN {Kind.LITERAL} """
        f"WHEN prefix({text}, '{INVENTED_PREFIX}') THEN {Kind.INVENTED} "
        f"WHEN prefix({text}, '_') THEN {Kind.BLANK} ELSE {Kind.IRI} END"
    )


def key_sql(text: str) -> str:
    """A hash. The table `keys` is written in its order, so a term is found without reading every text."""
    return f"(hash({text}) >> 20)::BIGINT"


def index_sql(terms: str, keys: str = "keys") -> str:
    return f"INSERT INTO {keys} SELECT {key_sql('text')} AS key, id FROM {terms} ORDER BY key"
