"""Seeded random systems with functional, inverse functional and transitive properties, and a naive restricted chase.

The chase shares no code with the product. It fires one trigger at a time, and spells out all that equality gives.
"""

from collections import defaultdict

import endless
from endless import CLASSES, PROPERTIES, TYPE, System, depth, indexed, matches, variables_of

CONTEXTS, SAME = [":c1", ":c2", ":c3"], "owl:sameAs"


def placed(patterns, g):
    return [(g, *quad[1:]) for quad in patterns]


def characteristic(rng, g):
    p = rng.choice(PROPERTIES)
    link = (g, "?x", p, "?y")
    kind, meaning = rng.choice(
        [
            ("Functional", ([(g, "?y", SAME, "?z")], [link, (g, "?x", p, "?z")])),
            ("Functional", ([(g, "?y", SAME, "?z")], [link, (g, "?x", p, "?z")])),
            ("InverseFunctional", ([(g, "?x", SAME, "?z")], [link, (g, "?z", p, "?y")])),
            ("Transitive", ([(g, "?x", p, "?z")], [link, (g, "?y", p, "?z")])),
            ("Symmetric", ([(g, "?y", p, "?x")], [link])),
        ]
    )
    return (g, p, TYPE, f"owl:{kind}Property"), meaning


def everyday_rule(rng, g):
    """Each member of a class has a link to a member of a class, who may link back."""
    one, other = rng.choices(CLASSES[:2], k=2)
    head = [(g, "?v0", rng.choice(PROPERTIES), "_:n"), (g, "_:n", TYPE, other)]
    if rng.random() < 0.4:
        head.append((g, "_:n", rng.choice(PROPERTIES), rng.choice(["?v0", "_:n"])))
    return head, [(g, "?v0", TYPE, one)]


def facts(rng, count):
    return {quad for _ in range(count) for quad in placed(endless.facts(rng, 1), rng.choice(CONTEXTS))}


def system(rng):
    """Each context has rules and axioms of its own, and one or two rules lead from one context to another."""
    data, bridges, meanings = facts(rng, 12), [], []
    for g in CONTEXTS:
        bridges += [everyday_rule(rng, g) for _ in range(rng.choice([0, 1, 1, 2]))]
        for _ in range(rng.choice([0, 1, 1, 2])):
            head, body = endless.bridge(rng, rng.random() < 0.3, [1, 1, 2])
            bridges.append((placed(head, g), placed(body, g)))
        for axiom, meaning in (characteristic(rng, g) for _ in range(rng.choice([0, 1, 1, 2]))):
            data.add(axiom)
            meanings.append(meaning)
    for _ in range(rng.randint(1, 2)):
        head, body = endless.bridge(rng, rng.random() < 0.2, [1, 1, 2])
        source, target = rng.sample(CONTEXTS, 2)
        bridges.append((placed(head, target), placed(body, source)))
    return System(data, bridges, meanings)


def _spelled(quads):
    """Each quad under all the names that are equal in its context."""
    names = defaultdict(set)
    for g, s, p, o in quads:
        if p == SAME and s != o:
            names[g, s].add(o)
            names[g, o].add(s)
    return {
        (g, one, p, other)
        for g, s, p, o in quads
        for one in (s, *names.get((g, s), ()))
        for other in (o, *names.get((g, o), ()))
    }


def _concluded(head, binding):
    return {tuple(binding.get(word, word) for word in quad) for quad in head}


def _closed(quads, rules, most):
    size = -1
    while size < len(quads) <= most:
        size, index = len(quads), indexed(quads)
        for head, body in rules:
            for binding in matches(body, index, variables_of(head)):
                quads |= _concluded(head, binding)
        quads |= _spelled(quads)
    return quads


def _holds(head, binding, index):
    def word(one):
        return binding[one] if one in binding else f"?{one}" if one[0] == "_" else one

    return bool(matches([tuple(map(word, quad)) for quad in head], index, []))


def chase(system, deepest, most=4000):
    """The quads, and whether the chase has ended. It stops early, and has not ended, if they are too many."""
    inventing = [rule for rule in system.bridges if any(word[0] == "_" for quad in rule[0] for word in quad)]
    plain = [rule for rule in system.bridges + system.meanings if rule not in inventing]
    quads, count = _closed(set(system.data), plain, most), 0
    while len(quads) <= most:
        index = indexed(quads)
        triggers = [
            (1 + max(map(depth, binding.values()), default=0), number, repr(binding), binding)
            for number, (head, body) in enumerate(inventing)
            for binding in matches(body, index, variables_of(head))
            if not _holds(head, binding, index)
        ]
        if not triggers or (level := min(triggers)[0]) > deepest:
            return quads, not triggers
        for _, number, _, binding in sorted(one for one in triggers if one[0] == level):
            head = inventing[number][0]
            if not _holds(head, binding, indexed(quads)):
                blanks = sorted({word for quad in head for word in quad if word[0] == "_"})
                nodes = {word: (level, count := count + 1) for word in blanks}
                quads |= _concluded(head, binding | nodes)
        quads = _closed(quads, plain, most)
    return quads, False
