"""Rules and data whose shape is hard for a reasoner."""

import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from unittest import mock

from benchmarks import datalog
from benchmarks.loading import TYPE, count_in_memory
from benchmarks.measure import Bench, Row, Run, agree, answer, count, in_turns, peer
from benchmarks.university import NS

RDFS, OWL = "http://www.w3.org/2000/01/rdf-schema#", "http://www.w3.org/2002/07/owl#"
PREFIX = f"PREFIX : <{NS}>\n"
PATIENCE = 120


def written(bench: Bench, name: str, statements: Iterable[tuple[str, ...]]) -> Path:
    """A word without a colon is a name in the generator's namespace."""
    lines = (" ".join(f"<{word if ':' in word else NS + word}>" for word in words) + " .\n" for words in statements)
    return bench.file(name, lines)


def existentials(bench: Bench) -> Iterator[Row]:
    """Each node of one context makes the next invent another."""
    people = 333_334
    data = written(bench, "staff.nq", ((f"n{number}", TYPE, "Step0", "g0") for number in range(people)))
    steps = range(1, 4)
    rule = "RULE {{ GRAPH :g{0} {{ ?x :next [ a :Step{0} ] }} }} WHERE {{ GRAPH :g{1} {{ ?x a :Step{1} }} }}\n"
    rules = bench.file("steps.rules", [PREFIX, *(rule.format(step, step - 1) for step in steps)])
    program = [
        datalog.importing(data),
        f"step0(?x) :- quad(<{NS}g0>, ?x, <{TYPE}>, <{NS}Step0>) .\n",
        *(f"next{step}(?x, !y), step{step}(!y) :- step{step - 1}(?x) .\n" for step in steps),
        "answer(#count(?x)) :- next1(?x, ?a), next2(?a, ?b), next3(?b, ?c) .\n",
    ]
    path = f"GRAPH <{NS}g1> {{ ?x ?p ?a }} GRAPH <{NS}g2> {{ ?a ?p ?b }} GRAPH <{NS}g3> {{ ?b ?p ?c }}"
    ours, theirs = in_turns(
        lambda: count(path.replace("?p", f"<{NS}next>"), data, rules, "--regime", "owl-rl", counted="?x", repeat=1),
        lambda: peer("nemo", bench.file("steps.rls", program)),
        5,
    )
    agree("the invented paths", (answer(ours), answer(theirs)), (people, people))
    yield Row("1M invented nodes through three contexts", ours.seconds, "Nemo", theirs.seconds, 1.2)
    spent = _seconds_on_safety(data, rules)
    yield Row("The same, with the safety test", ours.seconds, "the same run minus the test", ours.seconds - spent, 1.2)


def _seconds_on_safety(*paths: Path) -> float:
    """No option turns the test off, so it is timed where it runs."""
    from quadchase import QuadSystem
    from quadchase.chase.safety import Safety

    times, check = [], Safety.finds_a_loop

    def timed(*arguments: object) -> object:
        started = time.perf_counter()
        verdict = check(*arguments)
        times.append(time.perf_counter() - started)
        return verdict

    with mock.patch.object(Safety, "finds_a_loop", timed), QuadSystem(regime="owl-rl", termination="safe") as system:
        system.load(*paths)
    agree("whether the safety test ran", bool(times), True)
    return sum(times)


def many_rules(bench: Bench) -> Iterator[Row]:
    """Of those that cannot fire, half name an unknown class, and half a context that does not hold their pattern."""
    rule = "RULE {{ GRAPH :out {{ ?x :{0} ?c }} }} WHERE {{ GRAPH <{1}> {{ ?x a :{0} ; :takes ?c }} }}\n"
    few = [rule.format("Graduate", f"http://example.org/context/{number}.0") for number in range(10)]
    idle = [
        rule.format(
            *((f"Kind{number}", "http://example.org/context/0.0") if number % 2 else ("Student", NS + str(number)))
        )
        for number in range(990)
    ]
    pattern, data = f"GRAPH <{NS}out> {{ ?s ?p ?o }}", bench.universities(10)
    alone, among = (
        count(pattern, data, bench.file(f"{len(rules)}.rules", [PREFIX, *rules]), "--regime", "owl-rl")
        for rules in (few, few + idle)
    )
    agree("the carried quads", answer(among), answer(alone))
    yield Row("1,000 bridge rules over 1M quads", among.seconds, "the 10 that fire", alone.seconds, 2)


def _beside(work: str, ours: Run, others: dict[str, Run]) -> Iterator[Row]:
    """The target is the fastest peer."""
    for name, run in others.items():
        if run.finished:
            agree(f"{work} in {name}", answer(ours), answer(run))
        fastest = run.seconds == min(other.seconds for other in others.values())
        yield Row(work, ours.seconds, name, run.seconds, 1 if fastest else None, at_least=not run.finished)


def chain(bench: Bench) -> Iterator[Row]:
    links = [(f"n{number}", "before", f"n{number + 1}") for number in range(1999)]
    data = written(bench, "chain.nt", [("before", TYPE, OWL + "TransitiveProperty"), *links])
    program = [
        datalog.importing(data),
        f"edge(?x, ?y) :- triple(?x, <{NS}before>, ?y) . before(?x, ?y) :- edge(?x, ?y) .\n",
        "before(?x, ?z) :- before(?x, ?y), edge(?y, ?z) .\n",  # Far faster in Nemo than the axiom's own rule.
        "answer(#count(?x, ?y)) :- before(?x, ?y) .\n",
    ]
    ours = count_in_memory(data, NS + "before", "*")
    agree("the paths", answer(ours), 1999 * 2000 // 2)
    others = {
        "Nemo": peer("nemo", bench.file("chain.rls", program), limit=PATIENCE),
        "reasonable": peer("reasonable", data, NS + "before", "*", limit=PATIENCE),
    }
    yield from _beside("A transitive chain of 2,000", ours, others)


def hierarchy(bench: Bench) -> Iterator[Row]:
    """OWL 2 RL gives the instance's 10,000 types, and 50M pairs of classes."""
    depth, below = 10_000, RDFS + "subClassOf"
    axioms = [(f"C{number}", below, f"C{number + 1}") for number in range(depth - 1)]
    data = written(bench, "hierarchy.nt", [("x", TYPE, "C0"), *axioms])
    general = [
        datalog.importing(data),
        f"edge(?c, ?d) :- triple(?c, <{below}>, ?d) . below(?c, ?d) :- edge(?c, ?d) .\n",
        "below(?c, ?e) :- below(?c, ?d), edge(?d, ?e) .\n",
        f"is(?x, ?c) :- triple(?x, <{TYPE}>, ?c) . is(?x, ?d) :- is(?x, ?c), below(?c, ?d) .\n",
        "answer(#count(?c, ?d)) :- below(?c, ?d) .\n",
    ]
    compiled = [
        f"c0(<{NS}x>) .\n",
        *(f"c{number + 1}(?x) :- c{number}(?x) .\n" for number in range(depth - 1)),
        f"answer(#count(?x)) :- c{depth - 1}(?x) .\n",
    ]
    ours = count(f"?s <{below}> ?o", data, "--regime", "owl-rl", repeat=1)
    agree("the pairs of classes", answer(ours), depth * (depth - 1) // 2)
    work = "A hierarchy 10,000 deep"
    same = peer("nemo", bench.file("hierarchy.rls", general), limit=max(PATIENCE, 1.5 * ours.seconds))
    yield from _beside(work, ours, {"Nemo, for the same facts": same})
    for name, run in (
        ("Nemo, for the types alone", peer("nemo", bench.file("types.rls", compiled), limit=PATIENCE)),
        ("reasonable, for the types alone", peer("reasonable", data, TYPE, f"{NS}C{depth - 1}", limit=PATIENCE)),
    ):
        agree(f"the top class in {name}", answer(run) if run.finished else 1, 1)
        yield Row(work, ours.seconds, name, run.seconds, at_least=not run.finished)


def equal_names(bench: Bench) -> Iterator[Row]:
    """Four times the input would take sixteen times the work, were it squared."""
    runs, sizes = [], []
    for names in (1000, 250):
        links = [(f"n{number}", OWL + "sameAs", f"n{number + 1}") for number in range(names - 1)]
        facts = [(f"n{number}", f"p{fact}", f"v{number}x{fact}") for number in range(names) for fact in range(100)]
        data = written(bench, f"names-{names}.nt", links + facts)
        runs.append(bench.load("names", data, "--regime", "owl-rl", repeat=3))
        sizes.append((bench.folder / "names").stat().st_size / 1e6)
        agree("one name's facts", answer(count(f"<{NS}n7> <{NS}p7> ?o", "--store", bench.folder / "names")), names)
    work = "1,000 equal names with 100 facts each"
    yield Row(work, runs[0].seconds, "250 names", runs[1].seconds, 4)
    yield Row(f"{work}: the file", sizes[0], "250 names", sizes[1], 4, "MB")


def ancestors(bench: Bench) -> Iterator[Row]:
    """Every person has a parent, who is a person: an endless chase through two contexts and their axioms."""
    rules = [
        PREFIX,
        "RULE { GRAPH :c2 { ?x :hasParent [] } } WHERE { GRAPH :c1 { ?x a :Person } }\n",
        "RULE { GRAPH :c1 { ?x a :Parent } } WHERE { GRAPH :c2 { ?x a :Parent } }\n",
    ]
    axioms = [("Parent", RDFS + "subClassOf", "Person", "c1"), ("hasParent", RDFS + "range", "Parent", "c2")]
    pattern, runs = f"GRAPH <{NS}c2> {{ ?x {'/'.join([f'<{NS}hasParent>'] * 3)} [] }}", []
    for people in (1_000_000, 100_000):
        data = written(bench, "people.nq", [*axioms, *((f"n{n}", TYPE, "Person", "c1") for n in range(people))])
        runs.append(count(pattern, data, bench.file("parents.rules", rules), counted="DISTINCT ?x"))
        agree("who has great-grandparents", answer(runs[-1]), people)
    yield Row(
        "Endless ancestors of 1M people: load, and ask three steps",
        runs[0].seconds,
        "100,000 people",
        runs[1].seconds,
        12,
    )
