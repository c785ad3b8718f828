"""The JavaScript engine in vl-convert. It reserves 64 GB of addresses, or else aborts the process."""

import json
import subprocess
import sys
from typing import Any

from market.errors import MarketError

_APART = """
import json, resource, sys, vl_convert
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
name, arguments = json.load(sys.stdin)
sys.stdout.buffer.write(getattr(vl_convert, name)(**arguments).encode())
"""


class CannotDraw(MarketError):
    """Whoever has more than pictures to give catches it, and gives the rest."""


def convert(name: str, **arguments: Any) -> str:
    """Call a function of vl-convert. Under a limit on memory, another process takes the risk."""
    if not _limited():
        import vl_convert

        return str(getattr(vl_convert, name)(**arguments))
    order = json.dumps([name, arguments]).encode()
    done = subprocess.run([sys.executable, "-P", "-c", _APART], input=order, capture_output=True, check=False)
    if done.returncode > 0:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise CannotDraw(f"a chart cannot be drawn: {cause}")
    if done.returncode:
        raise CannotDraw("charts cannot be drawn under this limit on memory (ulimit -v or -d)")
    return done.stdout.decode()


def _limited() -> bool:
    if sys.platform == "win32":
        return False
    from resource import RLIM_INFINITY, RLIMIT_AS, RLIMIT_DATA, getrlimit

    return any(getrlimit(kind)[0] != RLIM_INFINITY for kind in (RLIMIT_AS, RLIMIT_DATA))
