"""Random rules that negate, count and compute, each written for quadchase and for clingo, and random facts for them."""

from itertools import product
from typing import NamedTuple

import clingo

from support import local

GRAPHS, THINGS = ("g0", "g1", "g2"), ("a", "b", "c", "d")
CLASSES, LINKS, NUMBERS = ("k0", "k1", "k2", "k3"), ("p0", "p1", "p2", "p3"), ("n0", "n1", "n2")
_SPELLED = {
    "type": "a",
    **{name: f"rdfs:{name}" for name in ("subClassOf", "subPropertyOf", "domain", "range")},
    **{name: f"owl:{name}" for name in ("inverseOf", "sameAs")},
    "transitive": "owl:TransitiveProperty",
}
# The part of OWL-Horst that these facts can fire. `given` is what is asserted.
_REGIME = """
q(G,S,P,O) :- given(G,S,P,O).
live(G) :- given(G,_,_,_).
q(G,S,P,O) :- imports(G,H), given(H,S,P,O).
q(G,S,P,O) :- live(G), everyone_imports(H), given(H,S,P,O).
q(G,X,type,D) :- q(G,C,subClassOf,D), q(G,X,type,C).
q(G,X,Q,Y) :- q(G,P,subPropertyOf,Q), q(G,X,P,Y).
q(G,X,type,C) :- q(G,P,domain,C), q(G,X,P,_).
q(G,Y,type,C) :- q(G,P,range,C), q(G,_,P,Y).
q(G,Y,Q,X) :- q(G,P,inverseOf,Q), q(G,X,P,Y).
q(G,Y,P,X) :- q(G,P,inverseOf,Q), q(G,X,Q,Y).
q(G,X,P,Z) :- q(G,P,type,transitive), q(G,X,P,Y), q(G,Y,P,Z).
q(G,Y,sameAs,X) :- q(G,X,sameAs,Y).
q(G,Y,P,O) :- q(G,X,sameAs,Y), q(G,X,P,O).
q(G,S,P,Y) :- q(G,X,sameAs,Y), q(G,S,P,X).
#show q/4.
"""


class Rule(NamedTuple):
    """`head` and `reads` name a context, which may be the variable G, and a class or a property."""

    sparql: str
    program: str
    head: tuple
    reads: list
    strict: list


class _Pattern(NamedTuple):
    g: str
    symbol: str

    def sparql(self, s="x", o="y", path=""):
        triple = f"?{s} a :{self.symbol}" if self.symbol in CLASSES else f"?{s} :{self.symbol}{path} ?{o}"
        return f"GRAPH {'?g' if self.g == 'G' else '?any' if self.g == 'Any' else ':' + self.g} {{ {triple} }}"

    def atom(self, s="X", o="Y", name="q"):
        return f"{name}({self.g},{s},{f'type,{self.symbol}' if self.symbol in CLASSES else f'{self.symbol},{o}'})"


def random_rule(rng, number):
    in_each = rng.random() < 0.25

    def pattern(symbols, first=False):
        return _Pattern("G" if in_each and (first or rng.random() < 0.7) else rng.choice(GRAPHS), rng.choice(symbols))

    kind, link, value = (pattern(symbols, True) for symbols in (CLASSES, LINKS, NUMBERS))
    other, further, anywhere = pattern(CLASSES), pattern(LINKS), _Pattern("Any", link.symbol)
    to_kind, to_link, to_value = (pattern(symbols) for symbols in (CLASSES, LINKS, NUMBERS))
    keys, g, own = "?x ?g" if in_each else "?x", "G" if in_each else "0", f"own{number}"
    plain = [
        (to_link, link.sparql(), link.atom(), [link], []),
        (to_kind, kind.sparql(), kind.atom(), [kind], []),
        (to_kind, f"{value.sparql()} FILTER(?y >= 2)", f"{value.atom()}, Y >= 2", [value], []),
    ]
    monotone = [
        (
            to_link,
            link.sparql(path="+"),
            f"{own}({g},X,Y). {own}({g},X,Y) :- {link.atom()}. {own}({g},X,Z) :- {own}({g},X,Y), {link.atom('Y', 'Z')}",
            [link],
            [],
        ),
        (
            to_kind,
            f"{kind.sparql()} FILTER EXISTS {{ {further.sparql()} {other.sparql('y')} }}",
            f"{kind.atom()}, {further.atom()}, {other.atom('Y')}",
            [kind, further, other],
            [],
        ),
        (
            to_kind,
            f"{kind.sparql()} NOT GROUND {{ {other.sparql()} }}",
            f"{kind.atom()}, not {other.atom(name='given')}",
            [kind],
            [],
        ),
    ]
    negating = [
        (
            to_kind,
            f"{kind.sparql()} {word} {{ {other.sparql()} }}",
            f"{kind.atom()}, not {other.atom()}",
            [kind],
            [other],
        )
        for word in ("NOT", "MINUS", "FILTER NOT EXISTS")
    ] + [
        (
            to_kind,
            f"{kind.sparql()} NOT {{ {further.sparql()} {other.sparql('y')} }}",
            f"{kind.atom()}, 0 = #count {{ Y : {further.atom()}, {other.atom('Y')} }}",
            [kind],
            [further, other],
        ),
        (
            to_link,
            f"{link.sparql()} NOT {{ {other.sparql('y')} }}",
            f"{link.atom()}, not {other.atom('Y')}",
            [link],
            [other],
        ),
        (
            to_link,
            f"{kind.sparql()} OPTIONAL {{ {further.sparql(o='z')} }} BIND(COALESCE(?z, ?x) AS ?y)",
            f"{own}({g},X,Y). {own}({g},X,Y) :- {kind.atom()}, {further.atom()}. "
            f"{own}({g},X,X) :- {kind.atom()}, not {further.atom(o='_')}",
            [kind],
            [further],
        ),
    ]
    counting = [
        (
            to_value,
            f"GROUP BY {keys} {{ {link.sparql(o='z')} }} [ ?y := COUNT(*) ]",
            f"{link.atom(o='_')}, Y = #count {{ Z : {link.atom(o='Z')} }}",
            [],
            [link],
        ),
        (
            to_value,
            f"{{ SELECT {keys} (MAX(?z) AS ?y) {{ {value.sparql(o='z')} }} GROUP BY {keys} }}",
            f"{value.atom()}, 0 = #count {{ Z : {value.atom(o='Z')}, Z > Y }}",
            [],
            [value],
        ),
        (
            to_kind,
            f"{kind.sparql()} {{ SELECT ?x {{ {anywhere.sparql()} }} GROUP BY ?x HAVING(COUNT(DISTINCT ?any) > 1) }}",
            f"{kind.atom()}, 1 < #count {{ Any : {anywhere.atom()} }}",
            [kind],
            [anywhere],
        ),
        (
            to_value,
            f"{link.sparql(o='z')} GROUP BY ?z {{ {anywhere.sparql('z', 'w')} }} [ ?y := COUNT(DISTINCT ?w) ]",
            f"{link.atom(o='Z')}, Y = #count {{ W : {anywhere.atom('Z', 'W')} }}, Y > 0",
            [],
            [link, anywhere],
        ),
        (to_value, f"{value.sparql(o='z')} SET(?y := ?z + 1)", f"{value.atom(o='Z')}, Y = Z + 1, Z < 40", [], [value]),
    ]
    head, where, body, reads, strict = rng.choice(rng.choice([plain, monotone, negating, negating, counting]))
    fired = f"fired{number}({head.g},X,{'0' if head.symbol in CLASSES else 'Y'})"
    program = f"{head.atom()} :- {fired}. live({head.g}) :- {fired}. {fired} :- {body}."
    return Rule(f"RULE {{ {head.sparql()} }} WHERE {{ {where} }}", program, head, reads, strict)


def random_fact(rng):
    g, thing = rng.choice(GRAPHS), rng.choice(THINGS)
    if rng.random() < 0.82:
        p = rng.choice(["type", "type", "type", *rng.sample(LINKS, 3), rng.choice(NUMBERS)])
        return g, thing, p, rng.choice(CLASSES if p == "type" else THINGS if p in LINKS else "0123")
    axioms = [
        (rng.choice(CLASSES), "subClassOf", rng.choice(CLASSES)),
        (rng.choice(LINKS), rng.choice(["subPropertyOf", "inverseOf"]), rng.choice(LINKS)),
        (rng.choice(LINKS), rng.choice(["domain", "range"]), rng.choice(CLASSES)),
        (rng.choice(LINKS), "type", "transitive"),
        (thing, "sameAs", rng.choice(THINGS)),
    ]
    return g, *rng.choice(axioms)


def as_data(facts):
    def spelled(name):
        return name if name.isdigit() else _SPELLED.get(name, f":{name}")

    return " ".join(f"GRAPH :{g} {{ {' '.join(map(spelled, triple))} }}" for g, *triple in sorted(facts))


def _of_things(facts):
    return {fact for fact in facts if fact[1] in THINGS and fact[2] != "sameAs"}


def stored(system):
    rows = system.query("SELECT ?g ?s ?p ?o { GRAPH ?g { ?s ?p ?o } }")
    return _of_things(tuple(local(node).rpartition(":")[2] for node in row) for row in rows)


def models(facts, rules, imports):
    """All stable models. `imports` has pairs of an importer, or None for all, and what it imports."""
    control, found = clingo.Control(["0", "--warn=none"]), []
    lines = [f"given({','.join(fact)})." for fact in facts]
    lines += [f"imports({g},{source})." if g else f"everyone_imports({source})." for g, source in imports]
    control.add("\n".join([_REGIME, *lines, *(rule.program for rule in rules)]))
    control.ground()
    control.solve(
        on_model=lambda model: found.append([tuple(map(str, q.arguments)) for q in model.symbols(shown=True)])
    )
    return [_of_things(model) for model in found]


def has_cycle(facts, rules, imports, by_context):
    """With `by_context`, a rule for each context counts as so many rules. Otherwise it is one, which ties them."""
    edges, strict = set(), set()
    for g, (home, s, p, o) in product(GRAPHS, facts):
        is_axiom = p in ("subClassOf", "subPropertyOf", "domain", "range", "inverseOf")
        if is_axiom and (g == home or (g, home) in imports or (None, home) in imports):
            edges |= {((g, s), (g, o)), *([((g, o), (g, s))] if p == "inverseOf" else [])}
    for (number, rule), g in product(enumerate(rules), GRAPHS):
        node = (number, g if by_context else None)
        edges.add((node, (g if rule.head.g == "G" else rule.head.g, rule.head.symbol)))
        for read in rule.reads + rule.strict:
            into = {((one, read.symbol), node) for one in {"G": [g], "Any": GRAPHS}.get(read.g, [read.g])}
            edges |= into
            strict |= into if read in rule.strict else set()

    def reached(start):
        found = {start}
        while more := {end for begin, end in edges if begin in found} - found:
            found |= more
        return found

    return any(read in reached(node) for read, node in strict)
