"""Seeded random rule sets that never stop inventing, and a plain chase that is cut off at a depth."""

from collections import defaultdict
from typing import NamedTuple

from generators import trig
from quadchase.logic import classes
from quadchase.logic.dependencies import Affected, Claim, Dependency
from quadchase.syntax.algebra import Var
from support import PREFIXES, rows

TYPE, CLASSES, PROPERTIES, NAMES = "rdf:type", [":A", ":B", ":C"], [":p", ":q", ":r"], [":a", ":b", ":c"]
CONTEXTS = [":c1"] * 5 + [":c2"]


class System(NamedTuple):
    """`meanings` are the rules that the axioms among the `data` stand for."""

    data: set
    bridges: list
    meanings: list


def pattern(rng, one, other):
    if one == other and rng.random() < 0.9:
        return (rng.choice(CONTEXTS), one, TYPE, rng.choice(CLASSES))
    return (
        rng.choice(CONTEXTS),
        *rng.choice([(one, rng.choice(PROPERTIES), other), (other, rng.choice(PROPERTIES), one)]),
    )


def body(rng, size, loose=0.15):
    """Mostly a tree, and at times with a cycle or a part that stands alone."""
    variables, patterns = ["?v0"], []
    for _ in range(size):
        one = rng.choice(variables)
        if rng.random() < loose:
            variables.append(one := f"?v{len(variables)}")
        other = rng.choice([one, one, rng.choice(variables), *[f"?v{len(variables)}"] * 4])
        variables += [other] * (other not in variables)
        patterns.append(pattern(rng, one, other))
    return list(dict.fromkeys(patterns))


def variables_of(patterns):
    return sorted({word for quad in patterns for word in quad if word[0] == "?"})


def bridge(rng, inventing, sizes):
    premises = body(rng, rng.choice(sizes))
    frontier = rng.choices(variables_of(premises), k=2)
    if not inventing:
        return [pattern(rng, frontier[0], rng.choice([*frontier, *frontier, ":a"]))], premises
    head = [pattern(rng, frontier[0], "_:n"), pattern(rng, "_:n", rng.choice(["_:n", "_:n", frontier[1], "_:m"]))]
    return head[rng.random() < 0.1 : rng.choice([2, 2, 1]) + 1], premises


def axiom(rng, number):
    g, (p, q), (c, d), node = ":c1", rng.sample(PROPERTIES, 2), rng.sample(CLASSES, 2), f":R{number}"
    x, y, link = (g, "?x", TYPE, c), (g, "?y", TYPE, d), (g, "?x", p, "?y")
    restriction = (g, node, "owl:onProperty", p)
    return rng.choice(
        [
            ([(g, c, "rdfs:subClassOf", d)], ([(g, "?x", TYPE, d)], [x])),
            ([(g, p, "rdfs:range", d)], ([y], [link])),
            ([(g, p, "rdfs:domain", c)], ([x], [link])),
            ([(g, p, "rdfs:subPropertyOf", q)], ([(g, "?x", q, "?y")], [link])),
            ([(g, p, TYPE, "owl:SymmetricProperty")], ([(g, "?y", p, "?x")], [link])),
            ([restriction, (g, node, "owl:someValuesFrom", d), (g, node, "rdfs:subClassOf", c)], ([x], [link, y])),
            ([restriction, (g, node, "owl:allValuesFrom", d), (g, c, "rdfs:subClassOf", node)], ([y], [x, link])),
        ]
    )


def facts(rng, count):
    return {pattern(rng, *rng.choice([[rng.choice(NAMES)] * 2, rng.sample(NAMES, 2)])) for _ in range(count)}


def faults(rules):
    def claims(patterns):
        return tuple(
            Claim((g, p, p == TYPE and o), tuple(Var(end) if end[0] in "?_" else None for end in (s, o)))
            for g, s, p, o in patterns
        )

    plain = [Dependency(str(number), claims(body), claims(head)) for number, (head, body) in enumerate(rules)]
    return classes.by_shape(plain) | classes.by_flow(plain, Affected(plain))


def system(rng, inside, outside=()):
    """One that is in these classes and not in those, whose chase is deep and not too wide to run."""
    while True:
        sizes = [1] if "linear" in inside else [1, 2, 2, 3]
        bridges = [bridge(rng, number < rng.randint(1, 3), sizes[: 2 + number]) for number in range(rng.randint(3, 6))]
        axioms = [axiom(rng, number) for number in range(rng.randint(0, 2))]
        data = facts(rng, 7) | {quad for quads, _ in axioms for quad in quads}
        found = System(data, bridges, [meaning for _, meaning in axioms])
        verdict = faults(bridges + found.meanings)
        if all(verdict[name] for name in outside) and not any(verdict[name] for name in inside):
            quads = chase(found, 7, most=1500)
            if quads and any(depth(quad[1]) == 7 or depth(quad[3]) == 7 for quad in quads):
                return found


def depth(term):
    return 0 if isinstance(term, str) else int(term[0])


def indexed(quads):
    index = defaultdict(list)
    for g, s, p, o in quads:
        for key in ((g, None, p, None), (g, s, p, None), (g, None, p, o), (g, s, p, o)):
            index[key].append((s, o))
    return index


def matches(patterns, index, wanted):
    """The distinct bindings of the wanted variables."""
    bindings, pending = {()}, list(patterns)
    while pending and bindings:
        known = dict(next(iter(bindings)))
        g, s, p, o = chosen = max(pending, key=lambda quad: sum(word in known for word in quad))
        pending.remove(chosen)
        kept, extended = {*wanted, *variables_of(pending)}, set()
        for binding in map(dict, bindings):
            one, other = (binding.get(end) if end[0] == "?" else end for end in (s, o))
            for subject, value in index.get((g, one, p, other), ()):
                if s != o or subject == value:
                    extended.add(
                        frozenset(item for item in (binding | {s: subject, o: value}).items() if item[0] in kept)
                    )
        bindings = extended
    return [dict(binding) for binding in bindings]


def chase(system, deepest, most=60_000):
    """An invented node is its depth and a number. None if there are too many quads."""
    quads, size, nodes = set(system.data), -1, {}
    while size < len(quads):
        size, index = len(quads), indexed(quads)
        for number, (head, premises) in enumerate(system.bridges + system.meanings):
            frontier, blanks = variables_of(head), sorted({word for quad in head for word in quad if word[0] == "_"})
            for binding in matches(premises, index, frontier):
                terms = tuple(binding[var] for var in frontier)
                level = 1 + max(map(depth, terms), default=0)
                if level <= deepest or not blanks:
                    binding |= {word: nodes.setdefault((number, word, terms), (level, len(nodes))) for word in blanks}
                    quads |= {tuple(binding.get(word, word) for word in quad) for quad in head}
            if len(quads) > most:
                return None
    return quads


def query(rng, quads):
    """Patterns that the chase matches, or nearly does, and the variables to select."""
    plain = sorted(
        (quad for quad in quads if quad[2] in PROPERTIES or (quad[3] in CLASSES and quad[2] == TYPE)), key=repr
    )
    picked = [rng.choice([quad for quad in plain if depth(quad[1]) + depth(quad[3]) < 6])]
    for _ in range(rng.randint(0, 4)):
        ends = {end for quad in picked[-2:] for end in quad[1::2]} - set(CLASSES)
        picked.append(rng.choice([quad for quad in plain if quad[1] in ends or quad[3] in ends]))
    names = {}
    patterns = [
        tuple(
            names.setdefault(word, f"?v{len(names)}") if place % 2 and word not in CLASSES else word
            for place, word in enumerate(quad)
        )
        for quad in dict.fromkeys(picked)
    ]
    if rng.random() < 0.5:
        patterns.append(pattern(rng, *rng.choices(list(names.values()), k=2)))
    named = [var for term, var in names.items() if isinstance(term, str)]
    return patterns, rng.sample(named, min(len(named), rng.randint(0, 2)))


def answers(quads, patterns, selected):
    found = {tuple(binding[var] for var in selected) for binding in matches(patterns, indexed(quads), selected)}
    return {tuple(term[1:] for term in row) for row in found if not any(map(depth, row))}


def answered(system, patterns, selected):
    if not selected:
        result = system.query(f"{PREFIXES} ASK {{ {trig(patterns)} }}")
        assert result.answers == "complete"
        return {()} if result else set()
    return set(rows(system, f"SELECT {' '.join(selected)} {{ {trig(patterns)} }}"))


def compare(rng, systems, model, count, prefix=":c"):
    """A deeper cut can only add answers, so it is made deeper while it lacks any."""
    cuts = {7: chase(model, 7)}
    atomic = [([(g, "?x", p, "?y")], ["?x", "?y"]) for g in (f"{prefix}1", f"{prefix}2") for p in PROPERTIES]
    atomic += [([(f"{prefix}1", "?x", TYPE, kind)], ["?x"]) for kind in CLASSES]
    for patterns, selected in [query(rng, cuts[7]) for _ in range(count)] + atomic if cuts[7] else ():
        patterns = [(g.replace(":c", prefix), *triple) for g, *triple in patterns]
        found = [answered(system, patterns, selected) for system in systems]
        for depth in (7, 10, 14):
            cuts[depth] = cuts.get(depth) or chase(model, depth)
            if not cuts[depth] or (wanted := answers(cuts[depth], patterns, selected)) >= found[0]:
                break
        assert found == [wanted] * len(systems), (patterns, selected)
