"""The SPARQL 1.1 Protocol. As in Fuseki, its address also serves the Graph Store Protocol for one graph."""

import re
from functools import partial

from fastapi import APIRouter, Request, Response

from quadchase.errors import ParseError, TooLargeError, UndeclaredPrefixError, UnknownFormatError
from quadchase.server import auth, graph_store, negotiation, stray_parameters
from quadchase.server.bodies import small_body
from quadchase.server.conditions import Conditions
from quadchase.server.description import service_description
from quadchase.server.executor import Executor, cancelled_on_disconnect
from quadchase.server.policy import SPARQL_TIMEOUT
from quadchase.server.problems import MethodError, json_response, report_response
from quadchase.server.requests import FORM, Parameters, content_type, own_iri
from quadchase.server.streaming import ResultResponse
from quadchase.system.api import Deadline, Options, ParsedQuery, ParsedUpdate, Write, arguments, decode_text

_DIRECT = {"application/sparql-query": "query", "application/sparql-update": "update"}
_DATASET = {"query": ("default-graph-uri", "named-graph-uri"), "update": ("using-graph-uri", "using-named-graph-uri")}
_OPTIONS = {"infer", "answers", "union-default-graph", *_DATASET["query"], *_DATASET["update"]}
_USUAL = {union: Options(union_default_graph=union) for union in (False, True)}
_PARSED_ON_THE_LOOP = 5000  # Characters. A longer text would hold up other requests.
_FORM_WITH_OPERATION = re.compile(rb"(?:[\w.%+-]*+(?:=[^&]*+)?&)*+(?:query|update)=")


def _is_for_a_graph(request: Request, parameters: Parameters, body: bytes | None) -> bool:
    """Whether the request names a graph, and holds no query or update."""
    names = set(parameters.names)
    if not names & {"graph", "default"} or names & _DATASET.keys():
        return False
    if content_type(request.headers.get("content-type"))[0] in _DIRECT:
        return False
    # curl calls any body a form, even a document.
    return not (body and _FORM_WITH_OPERATION.match(body))


async def _operation(
    request: Request, parameters: Parameters, form: bytes | None, limit: int
) -> tuple[str, str | None, Parameters]:
    """Whether it is a query or an update, its text, and the parameters."""
    given: list[tuple[str, str | None]] = []
    if request.method == "POST":
        media_type, charset = content_type(request.headers.get("content-type"))
        body = await small_body(request, limit) if form is None else form
        if media_type == FORM:
            parameters = Parameters.of(request, body)
        elif media_type in _DIRECT:
            if charset not in (None, "utf-8", "utf8", "us-ascii"):
                raise UnknownFormatError(f"the protocol allows only UTF-8, not {charset}")
            given.append((_DIRECT[media_type], decode_text(body, limit=limit)))
        elif body or media_type:
            raise UnknownFormatError(
                f"cannot read a SPARQL request in {media_type or 'no media type'}",
                hint=f"send {FORM}, {' or '.join(_DIRECT)}; to load RDF, add ?graph=IRI or ?default, or use /store",
            )
    given += [(kind, parameters.one(kind)) for kind in _DATASET if parameters.all(kind)]
    if len(given) > 1:
        raise ParseError("the request holds more than one query or update")
    if not given and request.method == "POST":
        raise ParseError(
            "the request has neither a query nor an update parameter",
            hint="send query=..., or the bare text as application/sparql-query",
        )
    kind, text = given[0] if given else ("query", None)
    if text and len(text) > limit:
        raise TooLargeError(f"the {kind} is longer than {limit:,} bytes", hint="split it, or raise --max-query")
    return kind, text, parameters


def _options(kind: str, parameters: Parameters, union: bool) -> Options:
    if _OPTIONS.isdisjoint(parameters.names):
        return _USUAL[union]
    # Forms send an empty field for a graph that was left out.
    default, named = ([name for name in parameters.all(key) if name] for key in _DATASET[kind])
    answers = parameters.one("answers") or "certain"
    return arguments.options(
        parameters.flag("infer", True), answers, parameters.flag("union-default-graph", union), default, named
    )


def _check_update(parameters: Parameters, update: ParsedUpdate) -> None:
    known = ["update", "dry-run", "infer", "union-default-graph", *_DATASET["update"]]
    # A client that is set up with a graph for its queries sends it with updates too, and a form sends it empty.
    for name in (*_DATASET["query"], "graph"):
        if not any(parameters.all(name)) or update.names_its_graphs():
            parameters = parameters.without(name)
    hint = "name the graph in the update, with GRAPH or WITH; using-graph-uri chooses what WHERE reads"
    stray_parameters.refuse_graphs(parameters, known, hint)
    stray_parameters.refuse_misspelt(parameters, known)


async def _update(
    executor: Executor, request: Request, parameters: Parameters, text: str, options: Options, deadline: Deadline
) -> Response:
    if request.method != "POST":
        raise MethodError("an update must be sent with POST", allow="POST")
    auth.check_write(request, executor.policy)
    if parameters.flag("plan"):
        raise ParseError("only a query has a plan", hint="to try an update without its effect, write dry-run=true")

    def parse() -> ParsedUpdate:
        parsed = ParsedUpdate(text, own_iri(request))
        _check_update(parameters, parsed)
        return parsed

    update = parse() if len(text) < _PARSED_ON_THE_LOOP else await executor.reading(parse)

    def change(write: Write) -> None:
        Conditions(request).check_graph(write.view(), None)
        write.update(update, options)

    report = await executor.write(request, change, deadline, parameters.flag("dry-run"))
    return report_response(report, report)


async def _query(
    executor: Executor, request: Request, parameters: Parameters, text: str, options: Options, deadline: Deadline
) -> Response:
    if len(text) < _PARSED_ON_THE_LOOP:
        query = ParsedQuery(text, own_iri(request))
    else:
        query = await executor.reading(partial(ParsedQuery, text, own_iri(request)))
    if parameters.flag("plan"):
        with executor.query_slot(), cancelled_on_disconnect(request.receive, deadline):
            return json_response(await executor.reading(partial(executor.system.plan, query, options, deadline)))
    offers = negotiation.GRAPHS if query.gives_graph else negotiation.TABLES
    if query.names_graphs:
        offers = negotiation.DATASETS
    format, media_type = offers.negotiate(request)
    return ResultResponse(
        executor, lambda view: (view.query(query, options, format), None), format, media_type, deadline
    )


async def answer(executor: Executor, request: Request) -> Response:
    form = None
    if request.method == "POST" and content_type(request.headers.get("content-type"))[0] == FORM:
        form = await small_body(request, executor.policy.max_query)
    parameters = Parameters.of(request)
    if _is_for_a_graph(request, parameters, form):
        return await graph_store.answer(executor, request, form)
    if request.method in ("PUT", "DELETE"):
        raise MethodError(
            f"{request.method} is allowed here only for a graph", hint=graph_store.NAME_A_GRAPH, allow="GET, HEAD, POST"
        )
    kind, text, parameters = await _operation(request, parameters, form, executor.policy.max_query)
    most = executor.policy.timeout or SPARQL_TIMEOUT
    deadline = executor.deadline(min(arguments.seconds(parameters.one("timeout") or None) or most, most))
    options = _options(kind, parameters, executor.policy.union_default_graph)
    if text is None:
        describe = partial(service_description, own_iri(request), executor.policy)
        format, media_type = negotiation.GRAPHS.negotiate(request)
        return ResultResponse(executor, lambda view: (describe(view), None), format, media_type, deadline)
    try:
        return await (_query if kind == "query" else _update)(executor, request, parameters, text, options, deadline)
    except UndeclaredPrefixError as error:
        error.complete(await executor.read(lambda view: view.prefixes()))
        raise


def routes(executor: Executor) -> APIRouter:
    router = APIRouter()

    async def sparql(request: Request) -> Response:
        return await answer(executor, request)

    for path in ("/sparql", "/sparql/", "/query", "/update"):
        router.add_api_route(path, sparql, methods=graph_store.METHODS)
    return router
