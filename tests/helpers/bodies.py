"""Random bodies of every form, for which there is no other reasoner to ask, and small data for them."""

GRAPHS, THINGS = (":g0", ":g1", ":g2"), (":a", ":b", ":c", ":d")


def _triple(rng, s, o):
    if rng.random() < 0.35:
        return f"{s} a :k{rng.randrange(3)} ."
    link, other = (f":p{rng.randrange(3)}" for _ in range(2))
    path = rng.choice(
        [link] * 8 + [f"{link}+", f"^{link}", f"{link}/{other}*", f"({link}|^{other})", f"{link}?/{other}"]
    )
    return f"{s} {path} {o} ."


def _group(rng, graphs, s, o, depth):
    """It always binds `s`."""
    graph = rng.choice(graphs)
    first = f"GRAPH {graph} {{ {_triple(rng, s, o)} }}"
    if not depth:
        return first
    deeper = f"?v{depth}"
    inner = _group(rng, graphs, rng.choice([s, s, o]), rng.choice([deeper, deeper, o]), rng.randrange(depth))
    same = _group(rng, graphs, s, o, rng.randrange(depth))
    total = rng.choice([f"COUNT({o})", "COUNT(*)", f"MIN({o})", f"GROUP_CONCAT(STR({o}))", f"SAMPLE({o})"])
    return rng.choice(
        [
            f"{first} {inner}",
            f"{first} OPTIONAL {{ {inner} }}",
            f"{first} MINUS {{ {inner} }}",
            f"{first} NOT {{ {inner} }}",
            f"{first} NOT {{ {inner} FILTER({s} != :b) }}",
            f"{first} NOT GROUND {{ {inner} }}",
            f"{first} FILTER(EXISTS {{ {inner} }} || {s} = :a)",
            f"GRAPH {graph} {{ {_triple(rng, s, o)} FILTER NOT EXISTS {{ {_triple(rng, s, deeper)} }} }}",
            f"{{ {first} }} UNION {{ {same} }}",
            f"{{ {same} }} VALUES {s} {{ :a :b :c }}",
            f"{{ SELECT {s} ({total} AS {o}n{depth}) {{ {same} }} GROUP BY {s} }}",
            f"{first} {{ SELECT (COUNT(*) AS {o}n{depth}) {{ {inner} }} }}",
            f"{{ SELECT {s} {o} {{ {same} }} ORDER BY DESC({s}) LIMIT 2 }}",
            f"{{ SELECT DISTINCT {s} {{ {same} }} }}",
            f'{{ {same} BIND(IRI(CONCAT(STR({s}), "x")) AS {o}n{depth}) }}',
        ]
    )


def random_rule(rng):
    """A head and a body."""
    graphs = rng.choice([GRAPHS, GRAPHS, GRAPHS[:1], (*GRAPHS, "?g", "?g")])
    while True:
        body = _group(rng, graphs, "?x", "?y", 2)
        if values := [
            name for name in ("?yn2", "?yn2", "?yn1", "?y", "?v2") if f"{name})" in body or f"{name} ." in body
        ]:
            break
    link, value = f":p{rng.randrange(3)}", rng.choice(values)
    triples = rng.choice(
        [f"?x a :k{rng.randrange(3)}", f"?x {link} {value}", f"?x :q {value}", f"?x {link} [ :q {value} ; a :k0 ]"]
    )
    return f"GRAPH {rng.choice([*GRAPHS, ':out'])} {{ {triples} }}", body


def random_quad(rng):
    s, o = rng.choice(THINGS), rng.choice(THINGS)
    kind, link = f":k{rng.randrange(3)}", f":p{rng.randrange(3)}"
    axioms = [
        f"{kind} rdfs:subClassOf :k{rng.randrange(3)}",
        f"{link} rdfs:range {kind}",
        f"{link} a owl:SymmetricProperty",
        f"{s} owl:sameAs {o}",
    ]
    triple = rng.choice(axioms) if rng.random() < 0.12 else rng.choice([f"{s} a {kind}", *[f"{s} {link} {o}"] * 2])
    return f"GRAPH {rng.choice(GRAPHS)} {{ {triple} }}"
