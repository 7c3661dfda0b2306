"""What many tests share: prefixes, short names for terms, and the public test data."""

import io
import os
from pathlib import Path

import pytest
import rdflib

from quadchase import QuadchaseError, QuadSystem

ROOT = Path(__file__).parents[2]
EX = "http://example.org/"
NAMESPACES = {
    "": EX,
    "qc": "urn:quadchase:",
    "rdf": str(rdflib.RDF),
    "rdfs": str(rdflib.RDFS),
    "owl": str(rdflib.OWL),
    "xsd": str(rdflib.XSD),
}
# On one line, so that a text's line numbers stay its own.
PREFIXES = "".join(f"PREFIX {name}: <{base}> " for name, base in NAMESPACES.items())
DATA = Path(os.environ.get("QUADCHASE_TEST_DATA", ROOT.parent / "shared" / "data"))

# CI must not pass by skipping.
needs_data = pytest.mark.skipif(
    not DATA.is_dir() and not os.environ.get("CI"),
    reason="the public test suites are absent; set QUADCHASE_TEST_DATA to their folder",
)


def local(node):
    """A local name or a literal's text, `_` for a blank node, and nothing for unbound."""
    if node is None or isinstance(node, rdflib.BNode):
        return "" if node is None else "_"
    if isinstance(node, rdflib.URIRef):
        for name, base in NAMESPACES.items():
            if node.startswith(base):
                return f"{name}:{node[len(base) :]}".lstrip(":")
    return str(node)


def refusal(action, *arguments, **options):
    """The error that a call raises."""
    with pytest.raises(QuadchaseError) as caught:
        action(*arguments, **options)
    return caught.value


def system_with(data="", rules="", **options):
    system = QuadSystem(**options)
    if data:
        system.load_data(PREFIXES + data, "trig")
    if rules:
        system.put_rules("main", PREFIXES + rules)
    return system


def rows(system, query, **options):
    return [tuple(map(local, row)) for row in system.query(PREFIXES + query, **options)]


def column(system, query, **options):
    return sorted(value for (value,) in rows(system, query, **options))


def ask(system, pattern, **options):
    return system.query(f"{PREFIXES} ASK {{ {pattern} }}", **options).boolean


def exported(system, format="nquads", **options):
    output = io.BytesIO()
    system.export(output, format, **options)
    return output.getvalue().decode()


def closure(system):
    return set(exported(system, infer=True).split("\n")) - {""}
