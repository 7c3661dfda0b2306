"""The Graph Store Protocol, for one graph or for the whole dataset."""

from functools import partial

from fastapi import APIRouter, Request, Response

from quadchase.errors import ParseError
from quadchase.server import auth, negotiation, stray_parameters
from quadchase.server.bodies import Part, no_body, uploads
from quadchase.server.conditions import Conditions, tagged_content
from quadchase.server.executor import Executor
from quadchase.server.problems import report_response
from quadchase.server.requests import Parameters, content_type, own_iri
from quadchase.server.streaming import ResultResponse
from quadchase.system.api import Document, Write, arguments, media
from quadchase.terms import DEFAULT_GRAPH, Term, is_iri, plain

METHODS = ["GET", "HEAD", "POST", "PUT", "DELETE"]
_KNOWN = ("graph", "default", "dry-run", "base", "skip-bad-lines")
NAME_A_GRAPH = "write ?graph=IRI or ?default"


def target(parameters: Parameters) -> Term | None:
    """The graph that `?graph=IRI` or `?default` names."""
    name = parameters.one("graph")
    if name == "":
        raise ParseError("the parameter graph is empty", hint="give an IRI, or write ?default")
    if parameters.flag("default"):
        if name is not None:
            raise ParseError("the request names both a graph and the default graph")
        return DEFAULT_GRAPH
    return arguments.graph(name)


def _check_whole_dataset(request: Request, parameters: Parameters) -> None:
    """A request that tried to name one graph must not replace or empty all of them."""
    if request.method == "DELETE":
        doubtful = bool(set(parameters.names) - {"dry-run"})
    else:
        doubtful = "default" in parameters.names or bool(stray_parameters.unknown(parameters, _KNOWN))
    if doubtful or request.path_params.get("name") == "":
        raise ParseError(
            "the request names no graph", hint=f"{NAME_A_GRAPH}; a bare {request.method} /store acts on all of them"
        )


def _document(part: Part, base: str, limit: int, skip_bad_lines: bool) -> Document:
    media_type, charset = content_type(part.content_type)
    syntax = media.upload_syntax(part.filename, media_type)
    return Document(part.stream, part.filename, syntax, base, charset, limit, skip_bad_lines)


def _get(executor: Executor, request: Request, parameters: Parameters, graph: Term | None) -> Response:
    if graph is None:
        stray_parameters.refuse_graphs(parameters, _KNOWN, NAME_A_GRAPH)
    offers = negotiation.DATASETS if graph is None else negotiation.GRAPHS
    format, media_type = offers.negotiate(request)
    infer = parameters.flag("infer")
    content = partial(tagged_content, graph=graph, infer=infer, format=format)
    return ResultResponse(executor, content, format, media_type, executor.deadline())


async def _delete(executor: Executor, request: Request, parameters: Parameters, graph: Term | None) -> Response:
    conditions, dry_run = Conditions(request), parameters.flag("dry-run")
    await no_body(request, executor.policy.max_query)

    def drop(write: Write) -> None:
        if conditions and graph is not None:
            write.require_graph(graph)  # 403 and 404 go before 412.
        conditions.check_graph(write.view(), graph)
        write.drop(graph)

    await executor.write(request, drop, dry_run=dry_run)
    return Response(status_code=204)


async def _load(
    executor: Executor, request: Request, parameters: Parameters, graph: Term | None, body: bytes | None
) -> Response:
    base = arguments.base(parameters.one("base")) or (plain(graph) if graph and is_iri(graph) else own_iri(request))
    limit, skip, dry_run = executor.policy.max_upload, parameters.flag("skip-bad-lines"), parameters.flag("dry-run")
    async with uploads(request, limit, body) as parts:
        documents = [_document(part, base, limit, skip) for part in parts]

        def load(write: Write) -> None:
            if graph is not None:
                write.require_writable(graph)
            Conditions(request).check_graph(write.view(), graph)
            write.load_documents(documents, graph, replacing=request.method == "PUT")

        report = await executor.write(request, load, dry_run=dry_run)
    return report_response(report, report, 201 if report.created and not dry_run else 200)


async def answer(executor: Executor, request: Request, body: bytes | None = None) -> Response:
    """`body` is given if it has been read already."""
    parameters = Parameters.of(request)
    graph = target(parameters)
    if request.path_params.get("name"):
        if graph is not None:
            raise ParseError("the request names a graph both by its path and by a parameter")
        graph = arguments.graph(own_iri(request))
    if request.method in ("GET", "HEAD"):
        return _get(executor, request, parameters, graph)
    auth.check_write(request, executor.policy)
    stray_parameters.refuse_graphs(parameters, _KNOWN, NAME_A_GRAPH, unnamed=graph is None)
    stray_parameters.refuse_misspelt(parameters, _KNOWN)
    if graph is None and request.method != "POST":
        _check_whole_dataset(request, parameters)
    if request.method == "DELETE":
        return await _delete(executor, request, parameters, graph)
    return await _load(executor, request, parameters, graph, body)


def routes(executor: Executor) -> APIRouter:
    router = APIRouter()

    async def store(request: Request) -> Response:
        return await answer(executor, request)

    for path in ("/store", "/store/{name:path}"):
        router.add_api_route(path, store, methods=METHODS)
    return router
