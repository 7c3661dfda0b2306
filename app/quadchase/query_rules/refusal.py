"""What users are told of query rules: what each reads, what it leaves out, and how it would feed itself."""

from collections.abc import Iterator

from quadchase.errors import UnstratifiedError
from quadchase.logic.configuration import Configuration
from quadchase.logic.reads import Read, Way, written_name
from quadchase.query_rules.strata import Arrow
from quadchase.store import levels
from quadchase.store.context_ids import SharedContext, TautologyCopy
from quadchase.store.index.runs import Record
from quadchase.store.layout import DEFAULT_GRAPH_ID, ScratchGraph
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.syntax import spelling
from quadchase.terms import DEFAULT_GRAPH, OWL, QC


def _pattern(read: Read) -> str:
    def shown(node: a.Node) -> str:
        if isinstance(node, a.Var):
            return "[]" if node.blank or node.name.startswith("#any") else f"?{written_name(node)}"
        return spelling.term(node)

    triple = " ".join(map(shown, read.quad[1:]))
    return f"{{ {triple} }}" if read.quad.g == DEFAULT_GRAPH else f"GRAPH {shown(read.quad.g)} {{ {triple} }}"


def _axiom(snapshot: Snapshot, record: Record) -> str | None:
    """None for a fact that a regime keeps for itself, where another one says the same."""
    texts = snapshot.dictionary.texts(record[1:4])
    s, p, o = (texts[term] for term in record[1:4])
    scratch_graph, g = levels.scratch_graph_of(record.level), TautologyCopy.original(record.g)
    if scratch_graph == ScratchGraph.PAIRS:
        triple = f"{spelling.term(p)} {spelling.term(OWL.intersectionOf)} ({spelling.term(s)} {spelling.term(o)})"
    elif scratch_graph == ScratchGraph.NONE or p in (QC.equals, QC.leads):
        triple = " ".join(map(spelling.term, (s, p if scratch_graph == ScratchGraph.NONE else OWL.sameAs, o)))
    else:
        return None
    if SharedContext.is_one(g):
        return f"{triple}, which is imported"
    return f"{triple} in {'the default graph' if g == DEFAULT_GRAPH_ID else snapshot.dictionary.texts([g])[g]}"


def _verb(read: Read, is_strict: bool) -> str:
    return "computes a term from" if read.way is Way.MATCHES and is_strict else read.way.value


def reading(read: Read, is_strict: bool) -> str:
    """What a rule does with a pattern, for people."""
    return f"{_verb(read, is_strict)} {_pattern(read)}"


def left_out(configuration: Configuration, key: str, variable: a.Var) -> str:
    name = f"?{written_name(variable)}"
    return (
        f"{configuration.place_of(key)} leaves out the matches in which {name} is an invented node, since a subquery "
        f"selects, groups or counts {name}; to take them in, write [] for it, or count another variable than *"
    )


def _links(snapshot: Snapshot, arrow: Arrow) -> Iterator[str]:
    configuration = snapshot.configuration
    if not arrow.hops:
        yield "what follows from that, such as the imports that a context has once it holds anything"
    for hop in arrow.hops:
        kind = "the axiom" if hop.channel.regime else "the fact"
        yield from (f"{kind} {text}" for record in hop.axioms if (text := _axiom(snapshot, record)))
        if hop.channel.key and not hop.channel.read:
            yield configuration.place_of(hop.channel.key)
    yield f"{configuration.place_of(arrow.target)}, which {reading(arrow.read, arrow.is_strict)}"


def unstratified(snapshot: Snapshot, cycle: list[Arrow]) -> UnstratifiedError:
    """For a cycle whose last arrow is strict."""
    last, first = cycle[-1], snapshot.configuration.place_of(cycle[0].source)
    chain = list(dict.fromkeys([first, *(link for arrow in cycle for link in _links(snapshot, arrow))]))
    rule = snapshot.configuration.query_rules[cycle[0].source]
    ways = ["write its conclusions to a context that this part does not read", "read asserted quads only, with GROUND"]
    if any(link.startswith("the axiom") for link in chain):
        ways.insert(0, "leave out an axiom of the cycle")
    return UnstratifiedError(
        f"{first} would feed what it {_verb(last.read, True)}:\n  " + "\n  -> ".join(chain),
        hint=", or ".join(ways),
        source=rule.rule_set,
        line=rule.rule.line,
        chain=chain,
    )
