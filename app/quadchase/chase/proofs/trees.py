"""Proofs, found on demand: a tree of rule applications down to asserted quads."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from quadchase import notebook
from quadchase.chase import clashes
from quadchase.chase.proofs.derivations import Derivations, Key, Step, Stored
from quadchase.chase.proofs.in_sql import SqlDerivations
from quadchase.chase.proofs.on_index import IndexDerivations
from quadchase.errors import NotFoundError
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.layout import Level, ScratchGraph
from quadchase.store.snapshot import Snapshot
from quadchase.terms import INVENTED_PREFIX, QC, Term, nquad, plain

MAX_STEPS = 5000
MAX_DEPTH = 150
# Finds the step to a fact of some batch that no plain rule concludes.
OtherStep = Callable[[Snapshot, Key, int], Step]


@dataclass
class Proof:
    """A quad or a clash, with the rule and the proofs of the premises from which it follows.

    `quad` is a line of N-Quads, or None for a clash. `rule` is a standard name, an IRI, or "asserted".

    A reason that is no quad has a `detail`, and as its `rule` "absent", "present", "computed", "counted" or "chosen".
    What only owl-dl proves has that as its `rule`. Its premises are axioms, each with the `rule` "axiom", its text as
    the `detail` and its triples as premises.

    A `truncated` step was not followed further, as the proof grew too large. Its quad can be explained in turn.
    """

    quad: str | None
    graph: str | None
    rule: str | None
    premises: list["Proof"] = field(default_factory=list)
    truncated: bool = False
    detail: str | None = None

    def _repr_html_(self) -> str:
        rule = "not followed further" if self.truncated else self.rule
        step = f"{notebook.text(self.quad or self.detail or 'clash')} <em>{notebook.text(rule)}</em>"
        return step + notebook.items([premise._repr_html_() for premise in self.premises])


def _derivations(snapshot: Snapshot) -> Derivations:
    return IndexDerivations(snapshot) if isinstance(snapshot, IndexSnapshot) else SqlDerivations(snapshot)


class _Search:
    """A search from some facts back to asserted ones."""

    def __init__(self, snapshot: Snapshot, other_step: OtherStep) -> None:
        self._other_step = other_step
        self._snapshot = snapshot
        self._derivations = _derivations(snapshot)
        self._marks = snapshot.dictionary[QC.context]
        self._value = snapshot.dictionary[QC.value]
        self._stored: dict[Key, Stored] = {}
        self._steps: dict[Key, Step] = {}

    def _is_setting(self, key: Key) -> bool:
        """Whether the fact only says how the context reasons, or what a literal's value is."""
        return key.scratch_graph == ScratchGraph.WORK and (key.s == self._marks or key.p == self._value)

    def explore(self, roots: list[Key]) -> None:
        """Youngest first, so that all goals of one age are known when they are solved together."""
        wanted = roots
        while wanted:  # A fact of an alias need not be stored.
            self._stored |= self._derivations.locate(wanted)
            renamed = {key: self._derivations.renaming(key) for key in wanted if key not in self._stored}
            self._steps |= renamed
            self._stored |= {key: Stored(1, key.g, Level.INFERRED) for key in renamed}
            wanted = [key for step in renamed.values() for key in step.premises]
        pending = {key for key, stored in self._stored.items() if stored.age} - self._steps.keys()
        while (
            pending and len(self._steps) < MAX_STEPS and len({self._stored[key].age for key in self._steps}) < MAX_DEPTH
        ):
            age = max(self._stored[key].age for key in pending)
            goals = {key: self._stored[key] for key in pending if self._stored[key].age == age}
            steps = self._derivations.steps(goals, age)
            steps |= {key: self._other_step(self._snapshot, key, age) for key in goals if key not in steps}
            self._steps |= steps
            new = {
                key for step in steps.values() for key in step.facts if not self._is_setting(key)
            } - self._stored.keys()
            self._stored |= self._derivations.locate(new)
            pending = pending - goals.keys() | {key for key in new if self._stored[key].age}

    def _quads(self, premises: tuple[Key, ...]) -> list[Key] | None:
        """The premises, with each scratch fact replaced by the quads behind it. None if those are not known."""
        found: dict[Key, None] = {}
        seen = set()
        pending = list(reversed(premises))
        while pending:
            key = pending.pop()
            if key.scratch_graph == ScratchGraph.NONE:
                found[key] = None
            elif key not in seen and not self._is_setting(key):
                if key not in self._steps:
                    return None
                seen.add(key)
                pending += reversed(self._steps[key].premises)
        return list(found)

    def trees(self, roots: list[Key]) -> list[Proof]:
        text = self._snapshot.dictionary.texts(
            term for key in self._stored if key.scratch_graph == ScratchGraph.NONE for term in key[:4]
        )

        def node(key: Key) -> Proof:
            rule = clashes.rule_label(self._steps[key].rule) if key in self._steps else None
            quad = nquad(text[key.s], text[key.p], text[key.o], text[key.g])
            return Proof(quad, plain(text[key.g]) or None, rule if self._stored[key].age else "asserted")

        proofs = list(map(node, roots))
        queue, size = deque(zip(roots, proofs, strict=True)), 0
        while queue:
            key, proof = queue.popleft()
            if self._stored[key].age:
                premises = self._quads(self._steps[key].premises) if key in self._steps and size < MAX_STEPS else None
                proof.premises, proof.truncated = list(map(node, premises or ())), premises is None
                queue += zip(premises or (), proof.premises, strict=True)
                size += len(proof.premises)
                for kind, detail, counted in () if premises is None else self._steps[key].notes:
                    proof.premises.append(note := Proof(None, None, kind, list(map(node, counted)), detail=detail))
                    queue += zip(counted, note.premises, strict=True)
                    size += 1 + len(counted)
        return proofs


def _proofs(snapshot: Snapshot, roots: list[Key], other_step: OtherStep) -> list[Proof]:
    search = _Search(snapshot, other_step)
    search.explore(roots)
    return search.trees(roots)


def locate(snapshot: Snapshot, quad: tuple[Term, Term, Term, Term]) -> Key | None:
    """The quad is given as graph, subject, predicate and object. Those of samples count as absent."""
    ids = snapshot.dictionary.find(quad)
    if not ids.keys() >= set(quad):
        return None
    g, s, p, o = (ids[term] for term in quad)
    return Key(g, s, p, o, ScratchGraph.NONE) if _derivations(snapshot).has(g, s, p, o) else None


def require(snapshot: Snapshot, quad: tuple[Term, Term, Term, Term]) -> Key:
    if key := locate(snapshot, quad):
        return key
    line = nquad(*quad[1:], quad[0])
    if snapshot.unfinished or (snapshot.loops.deepening and any(term.startswith(INVENTED_PREFIX) for term in quad)):
        raise NotFoundError(f"{line} is not in the stored part of the endless chase")
    raise absent(quad)


def absent(quad: tuple[Term, Term, Term, Term]) -> NotFoundError:
    hint = None if quad[0] else "the line names no graph, so it means the default graph"
    return NotFoundError(f"{nquad(*quad[1:], quad[0])} is neither asserted nor inferred", hint=hint)


def explain(snapshot: Snapshot, key: Key, other_step: OtherStep) -> Proof:
    return _proofs(snapshot, [key], other_step)[0]


def explain_clash(snapshot: Snapshot, witness: clashes.Witness, other_step: OtherStep) -> Proof:
    g, rule, triples = witness
    roots = list(dict.fromkeys(Key(g, s, p, o, ScratchGraph.NONE) for s, p, o in triples))
    text = snapshot.dictionary.texts([g, rule])
    return Proof(None, plain(text[g]) or None, clashes.rule_label(text[rule]), _proofs(snapshot, roots, other_step))
