"""What a property path comes to, however it is run."""

from collections.abc import Callable, Iterator

from quadchase.syntax import algebra as a


def steps_of(triple: a.Triple, stop: Callable[[tuple[a.Chain, int]], a.Var]) -> Iterator[a.Triple]:
    """The triple without sequences and inverses. `stop` gives a new variable for a numbered stop of a sequence."""
    s, path, o = triple
    if isinstance(path, a.Inverse):
        yield from steps_of(a.Triple(o, path.path, s), stop)
    elif isinstance(path, a.Chain):
        stops: list[a.Node] = [s, *(stop((path, number)) for number in range(len(path.steps) - 1)), o]
        for start, step, end in zip(stops, path.steps, stops[1:], strict=False):
            yield from steps_of(a.Triple(start, step, end), stop)
    else:
        yield triple


def may_be_empty(path: a.Path) -> bool:
    match path:
        case a.Repeat(inner, modifier):
            return modifier != "+" or may_be_empty(inner)
        case a.Inverse(inner):
            return may_be_empty(inner)
        case a.Alternative(options):
            return any(map(may_be_empty, options))
    # A sequence joins on a variable, which stands only for nodes of the graph; its own edges cover those.
    return False
