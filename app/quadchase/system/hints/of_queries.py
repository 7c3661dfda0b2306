"""The hints for a query, and for the WHERE of an update."""

from collections.abc import Iterator, Sequence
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


def for_query(snapshot: Snapshot, query: ParsedQuery, options: Options, result: Result) -> list[str]:
    """For a query that the snapshot has just answered. One that has rows mostly needs no look at the store."""
    shape = query.shape
    if (outline := shape.plans.get(Outline)) is None:
        outline = shape.plans[Outline] = Outline.of(shape.query)
    hints = list(_of_tags(_given(outline.tags, query.arguments))) if outline.tags else []
    is_filtered = options.infer and options.certain(shape.query) and invented.may_be_left_out(snapshot)
    if is_filtered and (variables := invented.left_out(Presence(snapshot, options), query.algebra)):
        hints.append(
            f"solutions were left out in which {' or '.join(map(str, variables[:3]))} is an invented node, one that a "
            "rule says exists and does not name: see them with --answers chase (answers=chase)"
        )

    def of_sought(sought: Sequence[Term]) -> list[str]:
        return list(_of_sought(Presence(snapshot, options), _given(sought, query.arguments), shape.query, options))

    # Before the look at the rows. Once SQL has begun to give those, a further statement would cut them short.
    missing = of_sought(outline.optional) if outline.optional else []
    if outline.sought != outline.optional and not result.has_rows():
        missing = of_sought(outline.sought)
    return missing + hints


def for_update(snapshot: Snapshot, operation: a.Modify, options: Options) -> list[str]:
    """For an operation that has found nothing to change."""
    assert operation.where is not None
    dataset = operation.dataset or (a.Dataset((operation.with_graph,)) if operation.with_graph else None)
    query = a.Query("ASK", a.Select(operation.where, ()), dataset)
    outline = Outline.of(query)
    sought = _of_sought(Presence(snapshot, options), list(outline.sought), query, options)
    return [*_of_tags(list(outline.tags)), *sought]
