"""Commands for the user to paste, quoted as the system's shell wants them."""

import re
import shlex
import sys


def command_line(*words: object) -> str:
    return " ".join(map(_for_windows if sys.platform == "win32" else shlex.quote, map(str, words)))


def _for_windows(word: str) -> str:
    """cmd.exe knows only double quotes, and a backslash is special only before one."""
    if re.fullmatch(r"[\w\\/.:=+-]+", word):
        return word
    escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""')
    return f'"{escaped}"'
