"""The exceptions that the package raises on purpose."""

import difflib
from collections.abc import Iterable


class MarketError(Exception):
    """The base of them all. Its message is written for the user; the command prints it and exits."""

    exit_code = 1


class InputError(MarketError, ValueError):
    """A file, setting or argument is wrong. The message names the place, the cause and the mend."""

    exit_code = 2


class Interrupted(MarketError):
    """Ctrl-C or SIGTERM stopped the work cleanly. The message gives the command that carries it on."""

    exit_code = 130


def spelled(word: str, known: Iterable[str]) -> str:
    """The known name that a word is, whatever its letter case; or else the word."""
    names = list(known)
    return word if word in names else next((n for n in names if n.casefold() == word.casefold()), word)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence for an error message: the nearest known name, or else the first few."""
    names = list(known)
    if nearest := difflib.get_close_matches(word, names, n=1):
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(names[:20])}{', …' if len(names) > 20 else ''}."
