"""What a reader has to say of a document that it could read."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from quadchase.errors import QuadchaseError

LISTED_SKIPS = 100
SKIP_HINT = "mend it, or load the rest with --skip-bad-lines (skip-bad-lines=true)"
_NAMED = 10


def clipped(text: str, size: int = 200) -> str:
    """The text for a message: short, and with nothing that a terminal would act on."""
    shown = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text[:size])
    return shown + "..." if len(text) > size else shown


@dataclass
class Findings:
    """The prefixes that it declares, the bad statements that were skipped, and counted remarks with examples."""

    skipping: bool = False
    skipped: int = 0
    skips: list[QuadchaseError] = field(default_factory=list)
    prefixes: dict[str, str] = field(default_factory=dict)
    _counts: Counter[str] = field(default_factory=Counter)
    _examples: defaultdict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    def skip(self, fault: QuadchaseError) -> None:
        """Leave something out, or raise its fault if bad lines are not to be skipped."""
        if not self.skipping:
            fault.hint = fault.hint or SKIP_HINT
            raise fault from None
        self.skipped += 1
        if len(self.skips) < LISTED_SKIPS:
            self.skips.append(fault)

    def remark(self, sentence: str, example: str, count: int = 1) -> None:
        """In the sentence, `{count}` stands for the total, and `{s}` for the plural ending."""
        self._counts[sentence] += count
        if len(self._examples[sentence]) <= _NAMED:
            self._examples[sentence][clipped(example)] = None

    def warnings(self) -> list[str]:
        texts = []
        for sentence, count in self._counts.items():
            examples = list(self._examples[sentence])
            more = " and others" if len(examples) > _NAMED else ""
            opening = sentence.format(count=f"{count:,}", s="" if count == 1 else "s")
            texts.append(f"{opening}: {', '.join(examples[:_NAMED])}{more}")
        return texts
