"""Keeps the loops of a store in step with one write. A loop that the write does not reach is left alone."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from quadchase.chase.endless import methods, restricted_chase
from quadchase.chase.endless.analysis import Analysis
from quadchase.chase.endless.methods import EndlessChase, Progress
from quadchase.chase.endless.on_index.rounds import LoopOnIndex
from quadchase.chase.endless.planning import plan
from quadchase.chase.endless.refusal import refusal
from quadchase.chase.endless.restricted_chase import TRIED_DEPTH, Ending, Outcome
from quadchase.chase.endless.watching import Watcher
from quadchase.chase.engines import Engine
from quadchase.chase.fixpoint import Chase
from quadchase.chase.on_index.retraction import Lost
from quadchase.chase.retraction import Retraction
from quadchase.chase.safety import Chain
from quadchase.errors import QuadchaseError, UnsupportedError
from quadchase.store.loops import Loop, Loops, Method, key_list

# A loop goes by its rules.
Name: TypeAlias = tuple[str, ...]


class _Known(NamedTuple):
    """What one write leaves to the next."""

    on_index: LoopOnIndex
    token: object


class _Left(dict[Name, _Known]):
    """For the notes of a snapshot."""


class LoopKeeper:
    """It never takes a fact out. It names the loops whose nodes must go, and is told when they have."""

    def __init__(self, chase: Chase, engine: Engine) -> None:
        self._chase = chase
        self._snapshot = snapshot = chase.snapshot
        self._engine = engine
        self._at_first = snapshot.loops
        self._watcher = Watcher(snapshot)
        self._bookmark = chase.writer.bookmark()
        self._left = snapshot.notes[_Left] = _Left(snapshot.notes.get(_Left, {}))
        self._progress: dict[Name, Progress | None] = {}
        self._chains: dict[str, Chain] = {}
        self._stale: set[Name] = set()  # Its method has yet to run.
        self._emptied: set[Name] = set()  # It has no nodes.
        self._outdated: set[Name] = set()  # The rules or the settings that it rests on have changed.
        self.begin()

    def begin(self) -> None:
        """For each time that the closure is brought up to date."""
        self._found: set[Name] = set()  # It has been found in the facts as they are now.
        self._tried: set[Name] = set()  # Its restricted chase has been run from nothing.
        self._put_off: set[Name] = set()  # It has not ended, and is tried again after the others.
        self._given_up: set[Name] = set()

    @property
    def _loops(self) -> Loops:
        return self._snapshot.loops

    def _set(self, loops: Iterable[Loop]) -> None:
        meta = self._snapshot.meta
        meta.loops = Loops(loops)
        has_tree = any(loop.method is Method.BLOCKED_TREE for loop in meta.loops)
        if has_tree and not meta.grafted:
            meta.grafted = meta.next_batch
        elif meta.grafted and not has_tree and not self._snapshot.session.rows("FROM samples LIMIT 1"):
            meta.grafted = None

    def _forget(self, name: Name) -> None:
        self._left.pop(name, None)
        self._progress[name] = None

    def reconfigure(self, loses_any: bool) -> None:
        """For when the rules or the settings have changed. With only more rules, an endless loop can go on."""
        self._snapshot.notes.pop(Analysis, None)
        for loop in self._loops:
            self._forget(loop.rules)
            (self._outdated if loses_any or not loop.method.deepens else self._stale).add(loop.rules)

    def rule_out(self, keys: set[str]) -> list[Loop]:
        """Give the loops of these rules to the restricted chase. The nodes of those that it returns must go next."""
        self._found |= {loop.rules for loop in self._loops}
        self._given_up |= {loop.rules for loop in self._loops if loop.method is Method.CUT}
        return self._plan(keys)

    def reached(self, on_index: Lost | None, in_sql: Retraction | None) -> list[Loop]:
        """Those that may rest on a fact which has been taken out, and that still have nodes."""
        lost = [self._watcher.listed(on_index.records)] if on_index and self._loops else []
        lost += [self._watcher.in_sql(in_sql.lost.table)] if in_sql and self._loops else []
        if any(some.alters_rules(loop.watch) for some in lost for loop in self._loops.deepening):
            self._snapshot.notes.pop(Analysis, None)
        filled = [loop for loop in self._loops if loop.rules not in self._emptied]
        return [one for one in filled if one.rules in self._outdated or any(some.reaches(one.watch) for some in lost)]

    def emptied(self, loops: Iterable[Loop]) -> None:
        """Their nodes are gone. One that an earlier write found is no loop, until it is seen to be one again."""
        names = {loop.rules for loop in loops}
        for name in names:
            self._forget(name)
        released = {loop.rules for loop in self._loops} & names - (self._found - self._outdated)
        keys = {key for name in released for key in name}
        self._chase.newcomers |= {clause for clause in self._chase.program.bridges if clause.key in keys}
        if any(loop.rules in released for loop in self._loops.deepening):
            self._snapshot.notes.pop(Analysis, None)
        self._set(loop for loop in self._loops if loop.rules not in released)
        # One that a plan has replaced leaves the nodes of its successor to be made.
        held = {loop.rules for loop in self._loops}
        self._stale |= {name for name in held if not {key for one in names for key in one}.isdisjoint(name)}
        self._emptied = (self._emptied | names) & held
        self._outdated -= names

    def advance(self) -> list[Loop]:
        """Run the methods until all loops are complete, or until the nodes of those that it returns must go."""
        while True:
            self._read_news()
            stale = [loop for loop in self._loops if loop.rules in self._stale]
            needs_plan = Analysis not in self._snapshot.notes and any(loop.method.deepens for loop in stale)
            escaped = self._escaped() if stale and self._snapshot.configuration.query_rules else set()
            if self._chase.looping or needs_plan or escaped:
                if doomed := self._plan(escaped):
                    return doomed
            elif not stale:
                return []
            elif (loop := min(stale, key=self._turn)).method.deepens:
                self._complete(loop)
            elif self._restrict(loop):
                return [loop]

    def _escaped(self) -> set[str]:
        """The endless loops on whose nodes another loop has built, since a query rule has passed them on.

        The analysis does not see that. Each loop would take the other's nodes for names, and neither would stop.
        """
        loops = self._loops
        if len(loops) + len(self._snapshot.meta.restricted_rules) < 2 or not loops.deepening:
            return set()
        pairs = self._snapshot.session.rows(
            f"SELECT DISTINCT n.clause, later FROM (FROM nodes WHERE clause IN {key_list(loops.deepening.rules)}) n "
            "JOIN (SELECT clause AS later, unnest(frontier) AS id FROM nodes) USING (id)"
        )
        return {key for key, later in pairs for loop in loops if key in loop.rules and later not in loop.rules}

    def _turn(self, loop: Loop) -> tuple[bool, bool]:
        """What the others conclude may spare a restricted chase some nodes."""
        return not loop.method.deepens, loop.rules in self._put_off

    def _read_news(self, author: Loop | None = None) -> None:
        news = self._chase.writer.read(self._bookmark)
        if news.records == [] or not self._loops:
            return
        if news.records is None:
            changed = self._watcher.in_sql(f"quads WHERE stamp >= {news.batch}")
        else:
            changed = self._watcher.listed(news.records)
        for loop in self._loops:
            is_altered = loop.method.deepens and changed.alters_rules(loop.watch)
            if is_altered:
                self._snapshot.notes.pop(Analysis, None)
                self._stale.add(loop.rules)
            if loop is not author and (is_altered or changed.reaches(loop.watch)):
                self._stale.add(loop.rules)
                if news.records is None:
                    self._forget(loop.rules)
                elif progress := self._progress_of(loop.rules):
                    progress.unseen.extend(news.records)

    def _progress_of(self, name: Name) -> Progress | None:
        if name not in self._progress:
            known = self._left.pop(name, None)
            self._progress[name] = Progress(known.on_index, []) if known and known.on_index.take(known.token) else None
        return self._progress[name]

    def _plan(self, unserved: Collection[str] = ()) -> list[Loop]:
        chase, old = self._chase, self._loops
        self._chains |= chase.looping
        new, analysis = plan(self._snapshot, chase.program, chase.looping, unserved)
        chase.looping = {}
        if not self._engine.runs_endless_chases:
            raise self._unsupported(new)
        before = {loop.rules: loop.method for loop in old}
        changed = [loop for loop in new if before.get(loop.rules) is not loop.method]
        after = {loop.rules: loop.method for loop in new}
        replaced = [loop for loop in old if after.get(loop.rules) is not loop.method]
        # Nodes that all triggers or the parsimonious chase have made serve either method for endless chases.
        doomed = [loop for loop in replaced if loop.method is not Method.PARSIMONIOUS]
        doomed += [loop for loop in changed if not loop.method.deepens]
        for loop in replaced:
            self._forget(loop.rules)
        for loop in changed:
            self._forget(loop.rules)
            self._stale.add(loop.rules)
            self._found.add(loop.rules)
            self._emptied.discard(loop.rules)
            if loop.method is Method.BLOCKED_TREE:
                self._snapshot.session.overwrite("nodes", "round", "0", f"round > 0 AND clause IN {loop.listed}")
        self._set(new)
        self._snapshot.notes[Analysis] = analysis
        # A rule may have left a loop that has ended, and then fires all its triggers.
        freed = {*old.rules} - new.rules
        chase.newcomers |= {clause for clause in chase.program.bridges if clause.key in freed}
        return doomed

    def _complete(self, loop: Loop) -> None:
        self._stale.discard(loop.rules)
        self._emptied.discard(loop.rules)
        analysis = self._snapshot.notes[Analysis].of(loop.rules)
        endless = EndlessChase(self._chase, loop, analysis, self._progress_of(loop.rules))
        endless.complete()
        del self._progress[loop.rules]
        if endless.on_index:
            self._left[loop.rules] = _Known(endless.on_index, endless.on_index.leave())
        self._read_news(loop)

    def _restrict(self, loop: Loop) -> bool:
        """True if its nodes must go first.

        Which triggers fire depends on what is there. So a write starts it anew, and gives what a fresh load would. A
        cut goes on from its nodes while it needs them all, as its trial would only fail again.
        """
        name, configuration = loop.rules, self._chase.program.configuration
        self._found.add(name)
        clauses = methods.clauses_of(self._chase, loop)
        if name not in self._emptied and name not in self._tried:
            if loop.method is not Method.CUT or restricted_chase.has_needless_nodes(self._chase, clauses):
                return True
            self._given_up.add(name)
        self._tried.add(name)
        self._emptied.discard(name)
        is_trial = name not in self._given_up
        deepest = max(TRIED_DEPTH, configuration.cut_depth) if is_trial else configuration.cut_depth
        outcome = methods.restrict(self._chase, loop, deepest, is_trial)
        self._read_news(loop)
        if outcome.ending is Ending.ANOTHER_LOOP:
            return False
        if outcome.ending is not Ending.COMPLETE and is_trial:
            if name not in self._put_off and any(one.rules in self._stale - {name} for one in self._loops):
                self._put_off.add(name)
                return True
            if configuration.termination != "cut":
                raise self._refusal(loop, outcome)
            self._given_up.add(name)
            if (outcome.ending, outcome.depth) != (Ending.TOO_DEEP, configuration.cut_depth):
                return True
        self._stale.discard(name)
        method = Method.RESTRICTED if outcome.ending is Ending.COMPLETE else Method.CUT
        left = [
            restricted_chase.unfinished(self._chase, one, outcome.depth)
            for one in clauses
            if one.key in outcome.unfinished
        ]
        done = replace(loop, method=method, unfinished=tuple(left))
        self._set(done if one.rules == name else one for one in self._loops)
        return False

    def _refusal(self, loop: Loop, outcome: Outcome | None) -> QuadchaseError:
        chains = [self._chains[key] for key in loop.looping if key in self._chains]
        for key in sorted(set(loop.looping) - self._chains.keys()):
            safety, first = self._chase.safety, f"round <= {len(loop.rules) + 1}"
            if (offender := safety.offender(f"(FROM nodes WHERE clause = '{key}' AND {first})")) is not None:
                chains.append(safety.chain(offender))
        return refusal(self._chase, loop, outcome, chains, has_ended_before=self._had_ended(loop))

    def _had_ended(self, loop: Loop) -> bool:
        return any(one.method is Method.RESTRICTED and one.rules == loop.rules for one in self._at_first)

    def _unsupported(self, loops: Loops) -> QuadchaseError:
        """For an engine that runs no method for loops."""
        configuration, loop = self._chase.program.configuration, loops.widest
        assert loop
        if not loop.method.deepens and configuration.termination != "cut":
            return self._refusal(loop, None)
        return UnsupportedError(
            f"{configuration.place_of(loop.looping[0])} invents nodes without end, which Spark does not handle",
            hint="load with --engine duckdb",
        )
