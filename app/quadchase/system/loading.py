"""Loads documents and files within a transaction."""

import hashlib
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import IO, NamedTuple

from quadchase.errors import ParseError, QuadchaseError
from quadchase.logic.configuration import RuleSet
from quadchase.store.quads import Quads
from quadchase.store.staging import Staging
from quadchase.syntax.documents.formats import Syntax
from quadchase.syntax.documents.jsonld.sources import JsonLdContexts
from quadchase.syntax.documents.reader import Document
from quadchase.syntax.encoding import BLOCK, decode_text
from quadchase.system import folders, sources
from quadchase.system.transaction import Transaction
from quadchase.terms import DEFAULT_GRAPH, Term, iri, short


class Placing(NamedTuple):
    """How files join what the store has. See `Write.load_files`."""

    once: bool = False
    replace: bool = False
    graph_per_file: bool = False


class Loader:
    """One load. `graph` takes the triples for which the documents name none."""

    def __init__(
        self, transaction: Transaction, graph: Term | None, json_ld_contexts: JsonLdContexts | None = None
    ) -> None:
        self._json_ld_contexts = json_ld_contexts
        self._transaction = transaction
        self._snapshot = transaction.snapshot
        self._report = transaction.report
        self._graph = graph
        self._placing = Placing()
        self._staged: set[str] = set()  # The digests of this load's files.
        self._targets: set[Term] = set()  # The graphs that were given for the files' triples.
        if graph is not None:
            self._report.created = transaction.create(graph)

    @cached_property
    def _staging(self) -> Staging:
        return Staging(self._snapshot.session, self._snapshot.dictionary)

    @cached_property
    def _knows_files(self) -> bool:
        """Whether the store had loaded any file before this load."""
        return bool(self._snapshot.session.value("SELECT count(*) FROM sources"))

    def _stage(self, document: Document) -> None:
        scope, read = self._transaction.scope(), 0
        for batch in document.batches():
            self._staging.add(batch, scope, self._graph)
            read += len(batch)
            self._transaction.progress("reading", self._report.read + read)
        findings = document.findings
        self._transaction.add_prefixes(findings.prefixes)
        self._note(document.name or "the document", read, findings.skipped, findings.skips, findings.warnings())

    def _stage_file(self, path: Path, document: Document) -> None:
        self._stage(document)

    def _note(self, name: str, read: int, skipped: int, skips: Iterable[QuadchaseError], warnings: list[str]) -> None:
        report = self._report
        report.read += read
        report.skipped += skipped
        report.skipped_lines += [error.as_dict() for error in skips]
        report.warnings += [f"{name}: {warning}" for warning in warnings]
        if not read:
            report.warnings.append(f"{name} holds no quads")
        if skipped:
            report.warnings.append(f"skipped {skipped:,} bad lines or statements of {name}")

    def documents(self, documents: Iterable[Document], replacing: bool) -> None:
        """With a graph, the documents may name no other."""
        ids, graph = self._snapshot.dictionary, self._graph
        for document in documents:
            document.json_ld_contexts = self._json_ld_contexts
            self._stage(document)
        quads = self._staging.encoded()
        if graph is not None and (other := self._other_graph(quads, ids[graph])):
            raise _strays(graph, ids.texts([other])[other])
        if replacing:
            self._transaction.replace(graph, quads)
        else:
            self._transaction.insert(quads)

    def check(self, document: Document, graph: Term | None) -> None:
        """Raise what loading the document into that graph would, for its own faults, and change nothing."""
        document.json_ld_contexts = self._json_ld_contexts
        for batch in document.batches():
            self._snapshot.session.deadline.check()
            for other in batch.terms.take(batch.g.unique()).to_pylist():
                if graph is not None and other not in (graph, DEFAULT_GRAPH):
                    raise _strays(graph, other)

    def _other_graph(self, quads: Quads, graph: int) -> int | None:
        if isinstance(quads, list):
            return next((quad[0] for quad in quads if quad[0] != graph), None)
        other: int | None = self._snapshot.session.value(f"SELECT g FROM ({quads}) WHERE g <> {graph} LIMIT 1")
        return other

    def files(
        self,
        paths: Iterable[sources.StrPath],
        syntax: Syntax | None,
        base: str | None,
        skip_bad_lines: bool,
        placing: Placing,
    ) -> None:
        """A file that the store has loaded is passed over: always with `once`, else while nothing was deleted."""
        self._placing = placing
        files, warnings = sources.expand(paths)
        self._report.warnings += warnings
        rule_sets: dict[str, RuleSet] = {}
        for path in files:
            named = path != sources.STANDARD_INPUT
            own_base = base or (path.resolve().as_uri() if named else None)
            with sources.opened(path) as stream:
                if folders.is_rules(path):
                    rules = _rule_set(path, stream.read(), own_base)
                    if rule_sets.setdefault(rules.name, rules) is not rules:
                        raise ParseError(
                            f"two files give the rule set {rules.name!r}", source=str(path), hint="rename one"
                        )
                    continue
                if placing.graph_per_file:
                    if not named:
                        raise ParseError("standard input has no address to name a graph by", hint="give --graph")
                    self._graph = iri(path.resolve().as_uri())
                if self._graph is not None:
                    self._targets.add(self._graph)
                document = Document(
                    stream,
                    str(path) if named else "standard input",
                    syntax,
                    own_base,
                    skip_bad_lines=skip_bad_lines,
                    path=path if named and path.is_file() else None,
                    json_ld_contexts=self._json_ld_contexts,
                )
                if named:
                    self._stage_unless_seen(path, document)
                else:
                    self._stage_file(path, document)
        self._finish(rule_sets.values())
        for rules in rule_sets.values():
            self._transaction.add_prefixes(rules.parsed.prefixes)
        # Only now, since a deletion marks every file as changed.
        if values := ", ".join(f"('{digest}', true)" for digest in sorted(self._staged)):
            self._snapshot.session.run(f"INSERT INTO sources VALUES {values}")

    def _finish(self, rule_sets: Iterable[RuleSet]) -> None:
        if self._placing.replace:
            self._transaction.replace_filled(self._staging.encoded(), self._targets)
        else:
            self._transaction.insert(self._staging.encoded())
        self._transaction.put_rules(rule_sets)

    def _stage_unless_seen(self, path: Path, document: Document) -> None:
        session, (once, replace, _) = self._snapshot.session, self._placing
        contexts = document.named_contexts()
        # Older stores hold digests with either value of skip_bad_lines in the last place. New ones have False.
        flags = (False, True) if self._knows_files else (False,)
        circumstances = [repr((str(path.resolve()), self._graph, document.base, flag)) + contexts for flag in flags]
        digests = _digests(document.stream, circumstances)
        listed = ", ".join(f"'{digest}'" for digest in digests)
        intact = session.value(f"SELECT bool_or(intact) FROM sources WHERE digest IN ({listed})")
        if digests[0] not in self._staged and (replace or intact is None or not (intact or once)):
            self._stage_file(path, document)
            self._staged.add(digests[0])
        elif not once:
            self._report.warnings.append(f"{path} is in the store already")


def _strays(graph: Term, other: Term) -> ParseError:
    return ParseError(f"the document for {short(graph)} holds quads of {other}", hint="load it without naming a graph")


def _digests(stream: IO[bytes], circumstances: list[str]) -> list[str]:
    digests = [hashlib.sha256(text.encode(errors="backslashreplace")) for text in circumstances]
    while block := stream.read(BLOCK):
        for digest in digests:
            digest.update(block)
    stream.seek(0)
    return [digest.hexdigest() for digest in digests]


def _rule_set(path: Path, data: bytes, base: str | None) -> RuleSet:
    try:
        rules = RuleSet(sources.rule_set_name(path), decode_text(data), base)
        _ = rules.rules  # Parsed here, so that an error names the file.
    except QuadchaseError as error:
        error.source = str(path)
        raise
    return rules
