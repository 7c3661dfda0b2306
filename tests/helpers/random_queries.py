"""Seeded random queries and data, within what pyoxigraph answers as the standard says."""

NODES = [":a", ":b", ":c", ":d"]
PREDICATES = [":p", ":q", ":r"]
NUMBERS = ["0", "1", "2", "-3", "2.5", "-0.5", '"4"^^xsd:double']
STRINGS = ['""', '"a"', '"ab"', '"Bé"', '"a"@en', '"ba"@de', '"12"']
OTHERS = [
    "true",
    "false",
    '"2020-02-29T10:00:00Z"^^xsd:dateTime',
    '"2021-01-01T00:30:00+01:00"^^xsd:dateTime',
    '"x"^^:t',
]
LITERALS = NUMBERS + STRINGS + OTHERS
VARIABLES = ["?x", "?y", "?z", "?w"]
UNARY = (
    "STR LANG DATATYPE isIRI isBlank isLiteral isNumeric ABS CEIL FLOOR ROUND STRLEN UCASE LCASE ENCODE_FOR_URI "
    "MD5 - YEAR HOURS TZ xsd:integer xsd:decimal xsd:double xsd:boolean"
)
BINARY = "sameTerm CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER CONCAT COALESCE langMatches"


class Queries:
    def __init__(self, rng):
        self.rng = rng
        self.pick = rng.choice
        self.fresh = (f"?n{number}" for number in range(999))

    def expression(self, depth=2):
        pick = self.pick
        if depth == 0 or self.rng.random() < 0.15:
            return pick([*VARIABLES[:3] * 8, *LITERALS, ":a"])
        a, b, c = (self.expression(depth - 1) for _ in range(3))
        test = f"({a} {pick(['=', '!='])} {b})"
        other = pick(
            [f"BOUND({pick(VARIABLES)})", f"isNumeric({c})", f'REGEX({c}, "^b|a$", "i")', f"(STRLEN({c}) > 1)"]
        )
        return pick(
            [
                test,
                *[
                    f"IF(sameTerm({a}, {b}) || {a} = {b} || {a} IN (true, false), 0, "
                    f"{a} {pick(['<', '>', '<=', '>='])} {b})"
                ]
                * 2,
                *[f"((ABS({a}) + 1) {pick('+-*/')} {b})"] * 2,
                f"({test} {pick(['&&', '||'])} !{other})",
                *[f"({pick(UNARY.split())}({a}))"] * 4,
                *[f"{pick(BINARY.split())}({a}, {b})"] * 2,
                f"IF({other}, {a}, {b})",
                f"({a} {pick(['IN', 'NOT IN'])} ({b}, {c}))",
                pick([f"STR(TIMEZONE({a}))", f'REPLACE({a}, "(a)", "[$1]")', f"SUBSTR({a}, 2, 1)"]),
            ]
        )

    def path(self, depth=2):
        if depth == 0:
            return self.pick(PREDICATES)
        a, b = self.path(depth - 1), self.path(self.rng.randrange(depth))
        return self.pick([a, f"^({a})", f"({a}/{b})", f"({a}|{b})", f"({a})+", f"({a})*", f"({a})?"])

    def triple(self):
        pick = self.pick
        return (
            f"{pick(VARIABLES[:3] * 3 + NODES[:1])} {pick(PREDICATES * 3 + ['?w'])} "
            f"{pick(VARIABLES[:3] * 4 + NODES[:2])} ."
        )

    def group(self, depth=2):
        parts = [self.triple()]
        for _ in range(self.rng.randint(0, 2) if depth else 0):
            inner, other, pick = self.group(depth - 1), self.group(depth - 1), self.pick
            parts.append(
                pick(
                    [
                        self.triple(),
                        *[f"OPTIONAL {inner}"] * 2,
                        f"MINUS {inner}",
                        f"{inner} UNION {other}",
                        f"GRAPH {':g1' if 'SELECT' in inner else pick(['?g', '?g', ':g1'])} {inner}",
                        f"GRAPH ?x {{ {self.triple()} }}",
                        f"FILTER ({pick(['', '!'])}BOUND({pick(VARIABLES)}) || {pick(VARIABLES)} != "
                        f"{pick(VARIABLES + NODES)})",
                        f"FILTER {pick(['', 'NOT '])}EXISTS {{ {self.triple()} {pick(['', 'FILTER (?x != ?z)'])} }}",
                        f"BIND ({pick([*VARIABLES, 'STR(?x)', ':a'])} AS {next(self.fresh)})",
                        f"VALUES (?x ?z) {{ (:a UNDEF) (UNDEF {pick(NODES)}) (:b :new) }}",
                        f"{{ SELECT {pick(['', 'DISTINCT'])} ?x ?z {inner} }}",
                    ]
                )
            )
        return f"{{ {' '.join(parts)} }}"

    def patterns(self):
        return f"SELECT {self.pick(['*', 'DISTINCT ?x ?y', '?y ?z'])} {self.group()}"

    def expressions(self):
        return f"SELECT * {{ ?s :v ?x, ?y OPTIONAL {{ ?s :p ?z }} BIND ({self.expression()} AS ?e) }}"

    def paths(self):
        ends = self.pick(["?x {} ?y", ":a {} ?y", "?x {} :b", "?x {} ?x", "?x :p ?z . ?z {} ?y"])
        return f"SELECT DISTINCT * {{ {self.pick(['', 'GRAPH ?g', 'GRAPH :g1'])} {{ {ends.format(self.path())} }} }}"

    def aggregates(self):
        pick = self.pick
        total = f"{pick(['SUM', 'AVG', 'MIN', 'MAX'])}({pick(['', 'DISTINCT '])}{pick(['?n', '?n * 2'])})"
        key, rest = pick([("", ""), ("?x", "GROUP BY ?x"), ("?y", "GROUP BY ?y HAVING (COUNT(*) > 1)")])
        return (
            f"SELECT {key} ({total} AS ?t) (COUNT(DISTINCT ?n) AS ?c) "
            f"{{ ?x {pick(PREDICATES)} ?y {pick(['', 'OPTIONAL'])} {{ ?y :n ?n }} }} {rest}"
        )


def data(rng):
    graphs = [
        f"{name} {{ "
        + " ".join(f"{rng.choice(NODES)} {rng.choice(PREDICATES)} {rng.choice(NODES)} ." for _ in range(size))
        + " }"
        for name, size in (("", 16), (":g1", 10), (":a", 6))
    ]
    # Each node is in each graph: pyoxigraph gives no path of length zero for a node that is not.
    graphs += [f"{name} {{ :a :in :b . :c :in :d }}" for name in ("", ":g1", ":a")]
    values = [f"{node} :v {value} ." for node in NODES for value in rng.sample(LITERALS, 5)]
    return "\n".join([*graphs, *values, *(f"{rng.choice(NODES)} :n {rng.choice(NUMBERS)} ." for _ in range(5))])
