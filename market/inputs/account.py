"""How the user asked for a file to be read, and the account of what happened in reading it."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from market.wording import counted

Lines = NDArray[np.int64]
IGNORE = "ignore"
"""In place of a column's name: do without. It is not "none", which --set takes to mean the default."""
WARNING = "Warning: "
"""Starts a note that casts doubt on the results. It is plain text, so it survives in a manifest."""
READER = 2
"""The rules for reading a file, unless a scenario or its format names others."""
LATEST_READER = 3
"""Raise it with any change in what a file is read as. From 3, the order of a file's rows has no effect."""
_EXAMPLES = 5
_ON_COLUMNS = re.compile(
    r"(Latitude|x|The (position|operator|id|region|height|time|traffic)) is '(?!.*If not,)|The ids are "
    r"|(Operators|Series) are named by |The pairs are in the columns |Each of .* is a time\.$"
    r"|Positions are in |Read as |Passed over .* of title|Merged [\d,]+ rows? |No column of ids"
    r"|The id '.* (numbers|positions) were added"
)


def is_warning(note: str) -> bool:
    return note.startswith(WARNING)


def warnings_last(notes: Iterable[str]) -> list[str]:
    """For a terminal, where the last lines are the ones that are seen."""
    return sorted(notes, key=is_warning)


def bearing_on_results(notes: Iterable[str]) -> list[str]:
    """What a run prints. That a column was found is for `market sites` and `check`, unless it was a guess."""
    return warnings_last(note for note in notes if not _ON_COLUMNS.match(note))


@dataclass(frozen=True)
class Options:
    section: str
    """The scenario table that holds these settings: "sites" or "trace"."""
    member: str | None = None
    encoding: str | None = None
    decimal: str = "auto"
    reader: int = READER

    @property
    def sorts(self) -> bool:
        """Whether what is read is put in an order of its own, since seeds address sites by their order."""
        return self.reader > 2

    def setting(self, key: str) -> str:
        """A setting as an error names it, for the command line and for a scenario."""
        return f"--{key.replace('_', '-')} ({self.section}.{key})"


@dataclass
class Skipped:
    reason: str
    count: int = 0
    lines: list[int] = field(default_factory=list)
    """The first few."""

    def __str__(self) -> str:
        lines = ", ".join(map(str, self.lines)) + (", …" if self.count > len(self.lines) else "")
        return f"Skipped {counted(self.count, 'row')} {self.reason} (line{'s' * (self.count > 1)} {lines})."


@dataclass
class Account:
    rows: int = 0
    """Rows of data, whether used or not. Empty rows, titles and the header are not counted."""
    notes: list[str] = field(default_factory=list)
    skipped: dict[str, Skipped] = field(default_factory=dict)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        self.note(WARNING + sentence)

    def warn_of_twins(self, names: Iterable[str]) -> None:
        """A stray full stop makes two of one, but may also be meant."""
        known = set(names)
        if twins := sorted(name for name in known if name.endswith(".") and name[:-1] in known):
            self.warn(f"{listed([twins[0][:-1], twins[0]])} differ only in a full stop, and were kept apart.")

    def skip(self, reason: str, lines: Lines | list[int]) -> None:
        if len(lines):
            entry = self.skipped.setdefault(reason, Skipped(reason))
            entry.count += len(lines)
            entry.lines += map(int, lines[: _EXAMPLES - len(entry.lines)])

    def sentences(self) -> tuple[str, ...]:
        return (*self.notes, *map(str, self.skipped.values()))


def name_key(name: str) -> str:
    """Names that differ only in case, width or spacing are one. Only single letters keep their case."""
    name = " ".join(unicodedata.normalize("NFKC", name).split())
    return name.casefold() if len(name) > 1 else name


def listed(names: list[str], most: int = 12) -> str:
    """Names from a file, quoted so that no control character reaches the terminal."""
    return ", ".join(repr(name[:60]) for name in names[:most]) + (", …" if len(names) > most else "")
