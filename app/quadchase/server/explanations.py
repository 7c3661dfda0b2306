"""The routes that say why a quad is there, and what is said of a term."""

from fastapi import APIRouter, Request, Response

from quadchase.errors import ParseError
from quadchase.server.executor import Executor
from quadchase.server.problems import json_response
from quadchase.server.requests import Parameters
from quadchase.system.api import Proof, arguments, parse_quad, parse_term

_LISTED = 500


def routes(executor: Executor) -> APIRouter:
    router = APIRouter()

    @router.get("/explain")
    async def explain(request: Request) -> Response:
        parameters = Parameters.of(request)
        line, graph, number = (
            parameters.one("quad"),
            arguments.graph(parameters.one("clash")),
            parameters.count("number", 0),
        )
        if (line is None) == (graph is None):
            raise ParseError(
                "give either quad or clash", hint="quad takes a line of N-Quads, and clash a context's IRI"
            )
        quad = None if line is None else parse_quad(line)
        deadline = executor.deadline()

        def prove() -> Proof:
            if quad:
                return executor.system.explain(quad, deadline)
            return executor.system.explain_clashes(graph or "", deadline, number)[0]

        with executor.query_slot():
            return json_response(await executor.reading(prove))

    @router.get("/about")
    async def about(request: Request) -> Response:
        parameters = Parameters.of(request)
        term, limit = parse_term(parameters.one("term") or ""), min(parameters.count("limit", _LISTED), 100 * _LISTED)
        with executor.query_slot():
            return json_response(await executor.read(lambda view: view.about(term, limit)))

    return router
