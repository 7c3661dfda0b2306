"""The JSON schemas of what the routes take and give, for the OpenAPI description."""

from typing import Any

Json = dict[str, Any]
TEXT: Json = {"type": "string"}
COUNT: Json = {"type": "integer", "minimum": 0}
BOOLEAN: Json = {"type": "boolean"}


def array(items: Json) -> Json:
    return {"type": "array", "items": items}


def record(**properties: Json) -> Json:
    return {"type": "object", "properties": properties}


def named(name: str) -> Json:
    return {"$ref": f"#/components/schemas/{name}"}


def _or_null(schema: Json) -> Json:
    return {**schema, "type": [schema["type"], "null"]}


_TEXTS, _OBJECTS, _NUMBER = array(TEXT), array({"type": "object"}), {"type": "number"}
_GRAPH = _or_null(TEXT) | {"description": "null is the default graph"}
_CONSISTENT = _or_null(BOOLEAN) | {"description": "null if that is undecided"}
_CLASHES = array(record(graph=_GRAPH, rule=TEXT, quads=_TEXTS))
_SETTINGS = {"regime": TEXT, "imports": _TEXTS, "tautologies": BOOLEAN, "follow_imports": BOOLEAN}
_NOTES = {"warnings": _TEXTS, "hints": _TEXTS}
_REPORT = {
    **dict.fromkeys(["read", "added", "removed", "rules", "skipped"], COUNT),
    "inferred": {"type": "integer", "description": "The net change in inferred quads"},
    "created": BOOLEAN,
    "clashes": _CLASHES,
    "skipped_lines": _OBJECTS,
    **_NOTES,
}
_VERDICT = {
    "class": TEXT,
    "method": TEXT,
    "complexity": record(data=TEXT, combined=TEXT),
    "classes": array(record(name=TEXT, holds=BOOLEAN, reason=_or_null(TEXT))),
    "loops": _OBJECTS,
    "strata": array(_OBJECTS),
}
_CONTEXT = {
    "graph": _GRAPH,
    **_SETTINGS,
    "asserted": COUNT,
    "inferred": COUNT,
    "consistent": _CONSISTENT,
    "clashes": _CLASHES,
    "unhandled": _TEXTS,
    "unsatisfiable": _TEXTS,
    "classified": BOOLEAN,
    "followed": array(_GRAPH),
}
_STATUS = {
    **_VERDICT,
    **_SETTINGS,
    **dict.fromkeys(["contexts", "asserted", "inferred", "invented", "rules", "cut_depth"], COUNT),
    **dict.fromkeys(["termination", "on_clash", "engine", "role"], TEXT),
    "writable": _TEXTS,
    **dict.fromkeys(["read_only", "token_required", "union_default_graph"], BOOLEAN),
    "consistent": _CONSISTENT,
}
NAMED: dict[str, Json] = {
    "Problem": record(
        title=TEXT, status=COUNT, code=TEXT, detail=TEXT, source=TEXT, line=COUNT, column=COUNT, hint=TEXT
    ),
    "Report": record(**_REPORT),
    "RulesReport": record(**_REPORT, **_VERDICT, dry_run=BOOLEAN),
    "RuleSets": record(rules=array(record(name=TEXT, rules=COUNT, bridges=_OBJECTS))),
    "Contexts": record(contexts=array(record(**_CONTEXT)), next=TEXT),
    "Settings": record(**{name: _or_null(schema) for name, schema in _SETTINGS.items()}),
    "Patched": record(**_CONTEXT, **_NOTES),
    "Prefixes": record(prefixes={"type": "object", "additionalProperties": TEXT}) | {"required": ["prefixes"]},
    "Proof": record(
        quad=_or_null(TEXT),
        graph=_GRAPH,
        rule=_or_null(TEXT),
        premises=array(named("Proof")),
        truncated=BOOLEAN,
        detail=_or_null(TEXT),
    ),
    "Mentions": record(quads=array(record(quad=TEXT, graph=_GRAPH, status=TEXT)), truncated=BOOLEAN),
    "Plan": record(
        executor=TEXT,
        reason=_or_null(TEXT),
        rows=COUNT,
        milliseconds=_NUMBER,
        steps=array(record(step=TEXT, rows=COUNT, milliseconds=_NUMBER)),
    ),
    "Status": record(**_STATUS),
    "Health": record(status=TEXT),
}
