"""Takes out of proofs and refusals what a role may not see: other contexts, and the text of the rules."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from quadchase.chase.proofs.trees import Proof
from quadchase.errors import (
    InconsistentError,
    LimitError,
    QuadchaseError,
    UnsafeError,
    UnstratifiedError,
    UnsupportedError,
)
from quadchase.logic.rights import GraphSet
from quadchase.syntax.statements import parse_quad
from quadchase.system.reports import Verdict
from quadchase.terms import DEFAULT_GRAPH, iri

HIDDEN = "hidden"
VERDICT = Verdict(HIDDEN, HIDDEN, {"data": HIDDEN, "combined": HIDDEN}, ())
_ASK = "the administrator sees the whole cause, by the same write with dry-run"


def is_readable(graph: str | None, readable: GraphSet) -> bool:
    """For a context as reports name it."""
    return (DEFAULT_GRAPH if graph is None else graph if graph.startswith("_:") else iri(graph)) in readable


def proof(whole: Proof, readable: GraphSet | None) -> Proof:
    """For a proof of something in a readable context. One step stands for all the hidden premises of another."""
    if readable is None:
        return whole
    # A step without a quad, unless it is an axiom, quotes a part of a rule.
    shown = [one for one in whole.premises if (one.quad or one.rule == "axiom") and is_readable(one.graph, readable)]
    premises = [proof(one, readable) for one in shown]
    if len(shown) < len(whole.premises):
        premises.append(Proof(None, None, HIDDEN))
    return replace(whole, premises=premises)


def _step(step: dict[str, Any], readable: GraphSet) -> dict[str, Any]:
    graphs = (parse_quad(quad)[0] for quad in step["quads"])
    if all(is_readable(graph, readable) for graph in step["contexts"]) and all(graph in readable for graph in graphs):
        return {name: step[name] for name in ("node", "rule", "contexts", "quads")}
    return {"node": None, "rule": HIDDEN, "contexts": [], "quads": []}


def _unsafe(error: QuadchaseError, readable: GraphSet) -> UnsafeError:
    chain = [_step(step, readable) for step in error.extra.get("chain", ())]
    lines = ["the write is unsafe: the rules may invent nodes without end"]
    for number, step in enumerate(chain, 1):
        lines.append(f"  {number}. " + (f"<{step['rule']}> invents {step['node']}" if step["node"] else HIDDEN))
        lines += [f"       from {quad}" for quad in step["quads"]]
    return UnsafeError("\n".join(lines), hint=_ASK, chain=chain)


def _inconsistent(error: QuadchaseError, readable: GraphSet) -> InconsistentError:
    found = error.extra["clashes"]
    shown = [clash for clash in found if is_readable(clash["graph"], readable)]
    hidden = [{"graph": HIDDEN, "rule": HIDDEN, "quads": []}] if len(shown) < len(found) else []
    if not shown:
        return InconsistentError("the write would leave a hidden context inconsistent", hint=_ASK, clashes=hidden)
    return InconsistentError.of([*shown, *hidden])


def refusal(error: QuadchaseError, readable: GraphSet) -> QuadchaseError:
    """For an error that arose while the consequences of a write were drawn."""
    match error:
        case UnsafeError():
            return _unsafe(error, readable)
        case InconsistentError():
            return _inconsistent(error, readable)
        case UnstratifiedError():
            detail = "after the write, a rule would feed what it negates, counts or computes from"
            return UnstratifiedError(detail, hint=_ASK, chain=[HIDDEN])
        case UnsupportedError():
            return UnsupportedError("after the write, a rule could not run exactly", hint=_ASK)
        case LimitError():
            return LimitError("the consequences of the write pass a limit of the store", hint=_ASK)
    return error


@contextmanager
def refusals(readable: GraphSet | None, *kinds: type[QuadchaseError]) -> Iterator[None]:
    """For work that draws consequences, or for only some kinds of error in other work."""
    caught = kinds or (QuadchaseError,)
    try:
        yield
    except caught as error:
        if readable is None or (shown := refusal(error, readable)) is error:
            raise
        raise shown from None
