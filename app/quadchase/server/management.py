"""The routes for rules and contexts."""

from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response

from quadchase.errors import NotFoundError, ParseError, UnknownFormatError
from quadchase.server import auth, stray_parameters
from quadchase.server.bodies import json_object, no_body, small_body
from quadchase.server.conditions import Conditions, EntityTag, tagged
from quadchase.server.executor import Executor
from quadchase.server.graph_store import NAME_A_GRAPH, target
from quadchase.server.monitoring import shown
from quadchase.server.problems import json_response, report_response
from quadchase.server.requests import FORM, Parameters, content_type
from quadchase.system.api import Context, View, Write, arguments, decode_text, digest
from quadchase.terms import DEFAULT_GRAPH, Term, short

_PAGE = 1000
_FOR_RULES = ("dry-run", "base")
_FOR_CONTEXTS = ("graph", "default", "dry-run")
_ALSO_TEXT = ("", FORM, "application/octet-stream", "application/gzip")


def _context(context: Context) -> dict[str, Any]:
    """Without what has nothing to say of this context."""
    always = ("unsatisfiable", "classified") if context.regime == "owl-dl" else ()
    rare = {"unhandled", "unsatisfiable", "classified", "follow_imports", "followed"}.difference(always)
    return {name: value for name, value in vars(context).items() if value or name not in rare}


def rule_routes(executor: Executor) -> APIRouter:
    router = APIRouter()

    @router.api_route("/rules", methods=["GET", "HEAD"])
    async def rule_sets(request: Request) -> Response:
        response = json_response({"rules": await executor.read(View.rule_summaries)})
        return tagged(request, response, EntityTag(digest(response.body)))

    @router.api_route("/rules/{name}", methods=["GET", "HEAD", "PUT", "DELETE"])
    async def rule_set(request: Request, name: str) -> Response:
        if request.method in ("GET", "HEAD"):
            found = await executor.read(lambda view: view.rule_set(name))
            return tagged(request, Response(found.text, media_type="text/plain"), EntityTag(found.digest))
        auth.check_write(request, executor.policy)
        parameters = Parameters.of(request)
        stray_parameters.refuse_graphs(parameters, _FOR_RULES, "a rule names its graphs itself, with GRAPH")
        stray_parameters.refuse_misspelt(parameters, _FOR_RULES)
        dry_run = parameters.flag("dry-run")
        body = b""
        if request.method == "DELETE":
            await no_body(request, executor.policy.max_query)
        else:
            body = await small_body(request, executor.policy.max_query)
        media_type, charset = content_type(request.headers.get("content-type"))
        if request.method == "PUT" and not (
            media_type.startswith(("text/", "application/sparql-")) or media_type in _ALSO_TEXT
        ):
            raise UnknownFormatError(f"cannot read rules in {media_type}", hint="send them as text/plain")
        verdict: dict[str, Any] = {}

        def change(write: Write) -> None:
            conditions = Conditions(request)
            if request.method == "DELETE":
                conditions.check(EntityTag(write.view().rule_set(name).digest))
                write.delete_rules(name)
            else:
                present = write.view().rule_sets().get(name)
                conditions.check(EntityTag(present.digest) if present else None)
                # No default base: the server's own address would change with its port, and the rules' meaning with it.
                write.put_rules(name, decode_text(body, charset, executor.policy.max_query), parameters.one("base"))
            if dry_run or request.method == "PUT":
                verdict.update(shown(write.outcome().verdict()), dry_run=dry_run)

        report = await executor.write(request, change, dry_run=dry_run)
        if request.method == "DELETE" and not dry_run:
            return Response(status_code=204)
        return report_response(verdict | vars(report), report, 201 if report.created and not dry_run else 200)

    return router


def _described(view: View, graph: Term | None, offset: int = 0, limit: int = _PAGE) -> tuple[list[Context], EntityTag]:
    """A page of contexts and the first of the next, with their tag."""
    found = view.contexts(graph, offset, limit + 1)
    return found, EntityTag(view.contexts_digest(found, graph))


def context_routes(executor: Executor) -> APIRouter:
    router = APIRouter()

    @router.api_route("/contexts", methods=["GET", "HEAD", "PATCH"])
    async def contexts(request: Request) -> Response:
        parameters = Parameters.of(request)
        graph = target(parameters)
        if request.method == "PATCH":
            auth.check_write(request, executor.policy)
            stray_parameters.refuse_graphs(parameters, _FOR_CONTEXTS, NAME_A_GRAPH)
            stray_parameters.refuse_misspelt(parameters, _FOR_CONTEXTS)
            if graph is None:
                raise ParseError("the request names no context", hint="add ?graph=IRI or ?default")
            body = await small_body(request, executor.policy.max_query)
            settings = arguments.settings(json_object(body, '{"regime": "owl-rl"}'))
            after = []

            def change(write: Write) -> None:
                if conditions := Conditions(request):
                    write.require_writable(graph)
                    before, tag = _described(write.view(), graph)
                    conditions.check(tag if before or graph == DEFAULT_GRAPH else None)
                write.configure(graph, settings)
                after.extend(write.outcome().contexts(graph))

            report = await executor.write(request, change, dry_run=parameters.flag("dry-run"))
            notes = {"warnings": report.warnings, "hints": report.hints}
            return report_response((_context(after[0]) if after else {}) | notes, report)
        offset, limit = parameters.count("offset", 0), max(parameters.count("limit", _PAGE), 1)
        found, tag = await executor.read(lambda view: _described(view, graph, offset, limit))
        if graph and not found:
            raise NotFoundError(f"there is no context {short(graph)}")
        following = None
        if len(found) > limit:
            page = urlencode({"offset": offset + limit, "limit": limit})
            following = f"{executor.policy.public_url or ''}/contexts?{page}"
        response = json_response(
            {"contexts": list(map(_context, found[:limit])), **({"next": following} if following else {})}
        )
        if following:
            response.headers["Link"] = f'<{following}>; rel="next"'
        return tagged(request, response, EntityTag(digest(tag, following)) if following else tag)

    return router
