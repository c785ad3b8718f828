"""The script that draws charts in a browser. It takes two seconds to make, so it is kept on disk."""

import hashlib
import os
import secrets
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from market.reports.charts.engine import convert

_CREDIT = "/* Vega, Vega-Lite and Vega-Embed: © UW Interactive Data Lab, under the BSD 3-Clause licence. */\n"


@cache
def vega_script() -> str:
    """It defines `vegaEmbed`, and loads nothing."""
    files = [folder / f"vega-{version('vl-convert-python')}.js" for folder in _cache_folders()]
    for file in files:
        with suppress(OSError):
            seal, _, kept = file.read_bytes().partition(b"\n")
            if seal == _seal(kept):
                return kept.decode()
    script = _CREDIT + convert("javascript_bundle")
    for file in files:
        draft = file.with_suffix(f".{secrets.token_hex(4)}.draft")  # Processes may do this side by side.
        with suppress(OSError):
            try:
                file.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(_seal(script.encode()) + b"\n" + script.encode())
                draft.replace(file)
                break
            finally:
                draft.unlink(missing_ok=True)
    return script


def _seal(script: bytes) -> bytes:
    return b"// " + hashlib.sha256(script).hexdigest().encode()


def _cache_folders() -> list[Path]:
    """The user's, and then the package's. Never the temporary folder, where others could plant a script."""
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    folders = [Path(os.path.expanduser(home), "spectrum-market"), Path(__file__).with_name("__pycache__")]  # noqa: PTH111
    return [folder for folder in folders if folder.is_absolute()]  # A user may have no home.
