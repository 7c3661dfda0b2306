"""The route for the store's prefixes."""

from collections.abc import Mapping

from fastapi import APIRouter, Request, Response

from quadchase.errors import ParseError
from quadchase.server import auth, stray_parameters
from quadchase.server.bodies import json_object, small_body
from quadchase.server.conditions import Conditions, EntityTag, tagged
from quadchase.server.executor import Executor
from quadchase.server.problems import json_response
from quadchase.server.requests import Parameters
from quadchase.system.api import Write, digest

_EXAMPLE = '{"prefixes": {"ex": "http://example.org/"}}'


def _tag(prefixes: Mapping[str, str]) -> EntityTag:
    return EntityTag(digest(*prefixes.items()))


def routes(executor: Executor) -> APIRouter:
    router = APIRouter()

    @router.api_route("/prefixes", methods=["GET", "HEAD", "PUT"])
    async def prefixes(request: Request) -> Response:
        if request.method != "PUT":
            found = await executor.read(lambda view: view.prefixes())
            return tagged(request, json_response({"prefixes": found}), _tag(found))
        auth.check_write(request, executor.policy)
        parameters = Parameters.of(request)
        stray_parameters.refuse_graphs(parameters, ["dry-run"], "prefixes belong to the whole store")
        stray_parameters.refuse_misspelt(parameters, ["dry-run"])
        body = json_object(await small_body(request, executor.policy.max_query), _EXAMPLE)
        if list(body) != ["prefixes"]:
            raise ParseError('the body must have the one key "prefixes"', hint=f"such as {_EXAMPLE}")

        def change(write: Write) -> None:
            if conditions := Conditions(request):
                conditions.check(_tag(write.view().prefixes()))
            write.put_prefixes(body["prefixes"])

        await executor.write(request, change, dry_run=parameters.flag("dry-run"))
        return json_response(body)

    return router
