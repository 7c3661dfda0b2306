"""The hints for a query."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice

from quadchase.logic.vocabulary import is_standard
from quadchase.sparql.options import Options
from quadchase.sparql.results import Result
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.syntax.documents.findings import clipped
from quadchase.system.hints import invented
from quadchase.system.hints.near_misses import near_miss
from quadchase.system.hints.outline import Outline
from quadchase.system.hints.presence import Presence
from quadchase.system.parsed import ParsedQuery
from quadchase.terms import DEFAULT_GRAPH, QC, Term, plain

_IRIS_LOOKED_AT, _IRIS_NAMED = 30, 3
_ALL_NAMED = (
    "the default graph is empty, and the data is in named graphs: write GRAPH ?g { ... } around the patterns, "
    "or make the default graph their union with --union-default-graph (union-default-graph=true)"
)


def _given(terms: Sequence[Term], arguments: Sequence[Term]) -> list[Term]:
    return [arguments[term.number] if type(term) is a.Parameter else term for term in terms]


def _of_tags(tags: list[Term]) -> Iterator[str]:
    for tag in islice((tag for tag in map(plain, tags) if tag != tag.lower()), 1):
        tag = clipped(tag, 40)
        yield f'LANG gives tags in lower case, so it never equals "{tag}": write "{tag.lower()}", or use LANGMATCHES'


def _of_iri(presence: Presence, name: Term) -> str | None:
    # owl-dl answers for terms such as owl:Thing, which no quad need hold.
    is_built_in = name.startswith(QC.base, 1) or (is_standard(name) and presence.snapshot.configuration.bounded)
    if is_built_in or presence.occurs(name):
        return None
    other = near_miss(presence, name)
    return f"{clipped(name)} occurs nowhere in the store" + (f"; did you mean {clipped(other)}?" if other else "")


def _of_sought(presence: Presence, sought: list[Term], query: a.Query, options: Options) -> Iterator[str]:
    reads_default = DEFAULT_GRAPH in sought and options.graphs(query.dataset)[0] == [DEFAULT_GRAPH]
    if reads_default and presence.is_all_in_named_graphs():
        yield _ALL_NAMED
    names = dict.fromkeys(filter(None, sought[:_IRIS_LOOKED_AT]))
    hints = (presence.kept(("hint", name), partial(_of_iri, presence, name)) for name in names)
    yield from islice(filter(None, hints), _IRIS_NAMED)


def _of_dataset(query: a.Query, options: Options) -> Iterator[str]:
    default, named = options.graphs(query.dataset)
    if named == [] and any(isinstance(node, a.Graph) for node in a.walk(query.select)):
        yield "a dataset of only FROM has no named graphs, so GRAPH finds nothing: add FROM NAMED"
    if default == [] and any(isinstance(node, a.Triple) for node in a.walk(query.select, stop=(a.Graph,))):
        yield "a dataset of only FROM NAMED has an empty default graph: add FROM, or write GRAPH ?g { ... }"


def _of_no_rows(presence: Presence, sought: list[Term], query: a.Query, options: Options) -> list[str]:
    graphs = (*options.dataset.default, *options.dataset.named) if options.dataset else ()
    return [*_of_dataset(query, options), *_of_sought(presence, [*sought, *graphs], query, options)]


def _of_nodes(snapshot: Snapshot, query: Callable[[], a.Query], options: Options) -> Iterator[str]:
    if options.infer and invented.may_be_left_out(snapshot):
        for variable in invented.left_out(Presence(snapshot, options), query())[:1]:
            yield (
                f"solutions were left out in which {variable} is an invented node, one that a rule says exists and "
                "does not name: a query shows them with --answers chase (answers=chase)"
            )


def for_query(
    snapshot: Snapshot, query: ParsedQuery, options: Options, result: Result, ran: ParsedQuery | None = None
) -> list[str]:
    """For a query that the snapshot has just answered, perhaps as another that `ran` in its place.

    One that has rows mostly needs no look at the store. No statement may follow until its rows have been read.
    """
    shape = query.shape
    if (outline := shape.plans.get(Outline)) is None:
        outline = shape.plans[Outline] = Outline.of(shape.query)
    hints = list(_of_tags(_given(outline.tags, query.arguments))) if outline.tags else []
    if options.certain(shape.query):
        hints += _of_nodes(snapshot, lambda: (ran or query).algebra, options)
    missing: list[str] = []
    # Before the look at the rows. Once SQL has begun to give those, a further statement would cut them short.
    if outline.optional:
        optional = _given(outline.optional, query.arguments)
        missing += _of_sought(Presence(snapshot, options), optional, shape.query, options)
    if not result.has_rows():
        sought = _given(outline.sought, query.arguments)
        missing = _of_no_rows(Presence(snapshot, options), sought, shape.query, options)
    return missing + hints


def for_no_solution(snapshot: Snapshot, query: a.Query, options: Options) -> list[str]:
    """For the WHERE of an update, as a query that has just found nothing."""
    outline = Outline.of(query)
    missing = _of_no_rows(Presence(snapshot, options), list(outline.sought), query, options)
    return [*missing, *_of_tags(list(outline.tags)), *_of_nodes(snapshot, lambda: query, options)]
