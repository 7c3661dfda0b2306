"""The OpenAPI description of the routes. They read their own parameters, so FastAPI could not derive it."""

from collections.abc import Iterable
from importlib import metadata
from typing import Any

from fastapi import APIRouter, Response

from quadchase.server import schemas
from quadchase.server.policy import Policy
from quadchase.server.problems import json_response
from quadchase.server.requests import FORM
from quadchase.server.schemas import BOOLEAN, COUNT, TEXT, Json
from quadchase.system.api import media

_PARAMETERS: dict[str, tuple[Json, str]] = {
    "query": (TEXT, "A SPARQL query. Without it, the answer is the service description."),
    "default-graph-uri": (schemas.array(TEXT), "The graphs that make a query's default graph"),
    "named-graph-uri": (schemas.array(TEXT), "A query's named graphs"),
    "using-graph-uri": (schemas.array(TEXT), "The graphs that make the default graph of an update's WHERE"),
    "using-named-graph-uri": (schemas.array(TEXT), "The named graphs of an update's WHERE"),
    "infer": (BOOLEAN, "Whether inferred quads count. True by default for SPARQL, false for /store."),
    "answers": ({**TEXT, "enum": ["certain", "chase", "possible", "labelled"]}, "Which answers to give"),
    "union-default-graph": (BOOLEAN, "The default graph is the union of all contexts."),
    "timeout": ({"type": "number"}, "Seconds, up to the server's own timeout"),
    "plan": (BOOLEAN, "Run the query, and give its plan in place of its result."),
    "dry-run": (BOOLEAN, "Give the verdict and change nothing."),
    "graph": (TEXT, "The IRI of one graph"),
    "default": (BOOLEAN, "The default graph"),
    "base": (TEXT, "The base of relative IRIs"),
    "skip-bad-lines": (BOOLEAN, "Leave out bad statements, and list them in the report."),
    "offset": (COUNT, "How many to pass over"),
    "limit": (COUNT, "The most to list"),
    "quad": (TEXT, "The quad to prove, as a line of N-Quads"),
    "clash": (TEXT, "The IRI of the context whose clash to prove"),
    "number": (COUNT, "Which clash of the context, from 0"),
    "term": (TEXT, "An IRI, a literal or a blank node, as in N-Quads"),
}
_QUERYING = "default-graph-uri named-graph-uri infer answers union-default-graph timeout plan"
_MARKS = {
    "Quadchase-Answers": {"description": "complete, lower-bound or upper-bound", "schema": TEXT},
    "Quadchase-Undecided": {"description": "How many tuples owl-dl has neither proved nor refuted", "schema": COUNT},
    "Quadchase-Hint": {"description": "Why the result may surprise: a JSON string for each hint", "schema": TEXT},
}


def _texts(media_types: Iterable[str]) -> Json:
    return {media_type: {"schema": TEXT} for media_type in media_types}


def _json(name: str, media_type: str = "application/json") -> Json:
    return {media_type: {"schema": schemas.named(name)}}


def _operation(summary: str, parameters: str, gives: Json | None, takes: Json | None = None, **also: str) -> Json:
    """`also` describes further statuses, such as s201."""
    responses: Json = {"200": {"description": "Done", "content": gives}} if gives else {"204": {"description": "Done"}}
    if gives and "text/turtle" in gives:
        responses["200"]["headers"] = _MARKS
    responses |= {status[1:]: {"description": text, "content": gives} for status, text in also.items()}
    responses["default"] = {"description": "A refusal", "content": _json("Problem", "application/problem+json")}
    listed = [{"$ref": f"#/components/parameters/{name}"} for name in parameters.split()]
    body = {"requestBody": {"required": True, "content": takes}} if takes else {}
    return {"summary": summary, "parameters": listed, **body, "responses": responses}


def _in_path(description: str) -> Json:
    return {
        "parameters": [{"name": "name", "in": "path", "required": True, "description": description, "schema": TEXT}]
    }


def _graph_store(what: str, naming: str) -> Json:
    graphs = _texts(types[0] for types in media.GRAPH_FORMATS.values())
    files = schemas.record(file=schemas.array({**TEXT, "format": "binary"}))
    upload = graphs | {"multipart/form-data": {"schema": files}}
    loading = f"{naming} base skip-bad-lines dry-run"
    return {
        "get": _operation(f"Export {what}", f"{naming} infer", graphs),
        "post": _operation(f"Add to {what}", loading, _json("Report"), upload, s201="The graph is new"),
        "put": _operation(f"Replace {what}", loading, _json("Report"), upload, s201="The graph is new"),
        "delete": _operation(f"Drop {what}", f"{naming} dry-run", None),
    }


def _sparql() -> Json:
    results = _texts(types[0] for types in (*media.TABLE_FORMATS.values(), *media.GRAPH_FORMATS.values()))
    form = {"type": "object", "properties": {"query": TEXT, "update": TEXT}}
    operation = _texts(["application/sparql-query", "application/sparql-update"]) | {FORM: {"schema": form}}
    updating = f"{_QUERYING} using-graph-uri using-named-graph-uri dry-run"
    report_or_plan = {"application/json": {"schema": {"anyOf": [schemas.named("Report"), schemas.named("Plan")]}}}
    return {
        "description": "The SPARQL 1.1 Protocol. With graph or default and no query or update, it acts as /store.",
        "get": _operation("Run a query", f"query {_QUERYING}", results | _json("Plan")),
        "post": _operation("Run a query or an update", updating, results | report_or_plan, operation),
    }


def _paths() -> Json:
    text = _texts(["text/plain"])
    return {
        **{path: _sparql() for path in ("/sparql", "/query", "/update")},
        "/store": _graph_store("one graph, or the whole dataset", "graph default"),
        "/store/{name}": _graph_store("the graph whose IRI is this address", "") | _in_path("The end of its IRI"),
        "/rules": {"get": _operation("List the rule sets", "", _json("RuleSets"))},
        "/rules/{name}": {
            **_in_path("The name of a rule set"),
            "get": _operation("Give a rule set", "", text),
            "put": _operation(
                "Add or replace a rule set", "base dry-run", _json("RulesReport"), text, s201="It is new"
            ),
            "delete": _operation("Remove a rule set, with all that only it supported", "dry-run", None),
        },
        "/contexts": {
            "get": _operation("List the contexts, or give one", "graph default offset limit", _json("Contexts")),
            "patch": _operation(
                "Give a context its own settings", "graph default dry-run", _json("Patched"), _json("Settings")
            ),
        },
        "/prefixes": {
            "get": _operation("Give the store's prefixes", "", _json("Prefixes")),
            "put": _operation("Replace the store's prefixes", "dry-run", _json("Prefixes"), _json("Prefixes")),
        },
        "/explain": {"get": _operation("Prove a quad or a clash", "quad clash number", _json("Proof"))},
        "/about": {"get": _operation("List the quads that mention a term", "term limit", _json("Mentions"))},
        "/status": {"get": _operation("Give the verdict on the rules, counts and settings", "", _json("Status"))},
        "/health": {"get": _operation("Tell that the server answers", "", _json("Health"))},
        "/metrics": {"get": _operation("Give the metrics, for Prometheus", "", text)},
        "/backup": {"get": _operation("Give a copy of the store's file", "", _texts(["application/octet-stream"]))},
        "/openapi.json": {"get": _operation("Give this description", "", {"application/json": {}})},
    }


def description(policy: Policy) -> dict[str, Any]:
    parameters = {
        name: {"name": name, "in": "query", "description": text, "schema": schema}
        for name, (schema, text) in _PARAMETERS.items()
    }
    schemes = {scheme: {"type": "http", "scheme": scheme} for scheme in ("bearer", "basic")}
    return {
        "openapi": "3.1.0",
        "info": {"title": "quadchase", "version": metadata.version("quadchase")},
        "servers": [{"url": str(policy.public_url or "/")}],
        "security": [{}, *({scheme: []} for scheme in schemes)],
        "paths": _paths(),
        "components": {"parameters": parameters, "schemas": schemas.NAMED, "securitySchemes": schemes},
    }


def routes(policy: Policy) -> APIRouter:
    router = APIRouter()

    @router.api_route("/openapi.json", methods=["GET", "HEAD"])
    async def openapi() -> Response:
        return json_response(description(policy))

    return router
