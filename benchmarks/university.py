"""A seeded generator of data in the shape of the Lehigh University Benchmark, with an ontology and 14 queries."""

import random
from collections.abc import Iterator
from pathlib import Path

import pyoxigraph as ox

NS = "http://example.org/campus#"
TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
_ONTOLOGY = f"""
PREFIX : <{NS}> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> PREFIX owl: <http://www.w3.org/2002/07/owl#>
:Student owl:intersectionOf (:Person [ owl:onProperty :takes ; owl:someValuesFrom :Course ]) .
:Employee owl:intersectionOf (:Person [ owl:onProperty :worksFor ; owl:someValuesFrom :Organization ]) .
:Chair owl:intersectionOf (:Person [ owl:onProperty :heads ; owl:someValuesFrom :Department ]) .
:Assistant owl:intersectionOf (:Person [ owl:onProperty :assistsIn ; owl:someValuesFrom :Course ]) .
:partOf a owl:TransitiveProperty ; rdfs:domain :Organization ; rdfs:range :Organization .
:heads rdfs:subPropertyOf :worksFor . :worksFor rdfs:subPropertyOf :memberOf .
:member owl:inverseOf :memberOf ; rdfs:domain :Organization ; rdfs:range :Person .
:alumnus owl:inverseOf :degreeFrom . :degreeFrom rdfs:domain :Person ; rdfs:range :University .
:bachelorFrom rdfs:subPropertyOf :degreeFrom . :masterFrom rdfs:subPropertyOf :degreeFrom .
:doctorFrom rdfs:subPropertyOf :degreeFrom .
:teaches rdfs:domain :Faculty ; rdfs:range :Course . :advisor rdfs:domain :Person ; rdfs:range :Professor .
:author rdfs:domain :Publication ; rdfs:range :Person . :assistsIn rdfs:domain :Assistant ; rdfs:range :Course .
:email rdfs:domain :Person . :phone rdfs:domain :Person .
"""
_SUBCLASSES = {
    "Organization": "University Department ResearchGroup College Institute",
    "Work": "Course Research",
    "Course": "GraduateCourse",
    "Person": "Graduate",
    "Student": "Undergraduate",
    "Employee": "Faculty Staff",
    "Faculty": "Professor Lecturer PostDoc",
    "Professor": "FullProfessor AssociateProfessor AssistantProfessor Chair",
    "Publication": "Article Book Report Software",
    "Article": "JournalArticle ConferencePaper",
}
_HOME = "http://u0.example.org"
QUERIES = [
    f"?x a :Graduate ; :takes <{_HOME}/d0/GraduateCourse0>",
    "?x a :Graduate ; :memberOf ?z ; :bachelorFrom ?y . ?y a :University . ?z a :Department ; :partOf ?y",
    f"?x a :Publication ; :author <{_HOME}/d0/AssistantProfessor0>",
    f"?x a :Professor ; :worksFor <{_HOME}/d0> ; :name ?n ; :email ?e ; :phone ?t",
    f"?x a :Person ; :memberOf <{_HOME}/d0>",
    "?x a :Student",
    f"?x a :Student ; :takes ?y . ?y a :Course . <{_HOME}/d0/AssociateProfessor0> :teaches ?y",
    f"?x a :Student ; :memberOf ?y ; :email ?z . ?y a :Department ; :partOf <{_HOME}>",
    "?x a :Student ; :advisor ?y ; :takes ?z . ?y a :Faculty ; :teaches ?z . ?z a :Course",
    f"?x a :Student ; :takes <{_HOME}/d0/GraduateCourse0>",
    f"?x a :ResearchGroup ; :partOf <{_HOME}>",
    f"?x a :Chair ; :worksFor ?y . ?y a :Department ; :partOf <{_HOME}>",
    f"?x a :Person . <{_HOME}> :alumnus ?x",
    "?x a :Undergraduate",
]
Triple = tuple[str, str, str]


def ontology() -> list[Triple]:
    below = "".join(
        f":{name} rdfs:subClassOf :{above} . " for above, names in _SUBCLASSES.items() for name in names.split()
    )
    labels: dict[object, str] = {}

    def spelled(term: object) -> str:
        return labels.setdefault(term, f"_:o{len(labels)}") if isinstance(term, ox.BlankNode) else str(term)

    quads = ox.parse(_ONTOLOGY + below, ox.RdfFormat.TURTLE)
    return [(spelled(quad.subject), spelled(quad.predicate), spelled(quad.object)) for quad in quads]


def _department(rng: random.Random, university: str, number: int) -> Iterator[Triple]:
    home = f"{university}/d{number}"
    department = f"<{home}>"

    def thing(kind: str, index: int, under: str = home, **links: list[str]) -> list[Triple]:
        name = f"<{under}/{kind}{index}>"
        rest = [(name, f"<{NS}{link}>", value) for link, values in links.items() for value in values]
        return [(name, TYPE, f"<{NS}{kind}>"), (name, f"<{NS}name>", f'"{kind}{index}"'), *rest]

    def person(kind: str, index: int, **links: list[str]) -> list[Triple]:
        return thing(kind, index, email=[f'"{kind}{index}@d{number}.{university[7:]}"'], phone=['"555-0100"'], **links)

    def school() -> list[str]:
        return [f"<http://u{rng.randrange(200)}.example.org>"]

    yield from [(department, TYPE, f"<{NS}Department>"), (department, f"<{NS}partOf>", f"<{university}>")]
    ranks = {"FullProfessor": 8, "AssociateProfessor": 12, "AssistantProfessor": 10, "Lecturer": 6}
    staff = [(kind, index) for kind, size in ranks.items() for index in range(size)]
    professors = [f"<{home}/{kind}{index}>" for kind, index in staff if kind != "Lecturer"]
    courses, seminars = ([f"<{home}/{kind}{n}>" for n in range(54)] for kind in ("Course", "GraduateCourse"))
    for index in range(54):
        yield from thing("Course", index) + thing("GraduateCourse", index)
    for place, (kind, index) in enumerate(staff):
        taught = [*courses[place :: len(staff)], *seminars[place :: len(staff)]]
        degrees = {name: school() for name in ("bachelorFrom", "masterFrom", "doctorFrom")}
        yield from person(kind, index, teaches=taught, **{"worksFor" if place else "heads": [department]}, **degrees)
        for paper in range(rng.randint(5, 17)):
            authors = [
                f"<{home}/{kind}{index}>",
                *(f"<{home}/Graduate{n}>" for n in rng.sample(range(120), rng.randint(0, 2))),
            ]
            yield from thing("Publication", paper, f"{home}/{kind}{index}", author=authors)
    for index in range(rng.randint(330, 460)):
        advisors = rng.sample(professors, rng.random() < 0.2)
        yield from person(
            "Undergraduate",
            index,
            memberOf=[department],
            takes=rng.sample(courses, rng.randint(2, 4)),
            advisor=advisors,
        )
    for index in range(125):
        links = {"advisor": rng.sample(professors, 1), "assistsIn": rng.sample(courses, rng.random() < 0.2)}
        yield from person(
            "Graduate",
            index,
            memberOf=[department],
            takes=rng.sample(seminars, rng.randint(1, 3)),
            bachelorFrom=school(),
            **links,
        )
    for index in range(15):
        yield from thing("ResearchGroup", index, partOf=[department])


def university(number: int, size: int = 100_000) -> Iterator[Triple]:
    rng, name = random.Random(number), f"http://u{number}.example.org"
    triples = [(f"<{name}>", TYPE, f"<{NS}University>")]
    while len(triples) < size:
        triples += _department(rng, name, len(triples) and sum(triple[2] == f"<{NS}Department>" for triple in triples))
    return iter(triples[:size])


def write(path: Path, universities: int, piece: int | None = None) -> None:
    """A context for each university, with its own copy of the ontology.

    With `piece`, each context holds that many quads, and the ontology stands once, in a context of its own.
    """
    schema = ontology()
    with path.open("w") as file:
        if piece:
            file.writelines(f"{s} {p} {o} <{NS}> .\n" for s, p, o in schema)
        for number in range(universities):
            triples = list(university(number, 100_000 - len(schema) * (not piece))) + schema * (not piece)
            for place, (s, p, o) in enumerate(triples):
                file.write(f"{s} {p} {o} <http://example.org/context/{number}.{place // piece if piece else 0}> .\n")
