"""A second process that compiles the rest of a simulation's kernels while the first compiles the auction's.

Numba compiles one kernel at a time, and only when it is called. So this plays a few hours of a market in
which nobody trades, and leaves what it compiled in the cache. Nothing depends on it: a kernel that it has not
reached is compiled as usual.
"""

import atexit
import os
import subprocess
import sys
from contextlib import suppress

from market.auction.round import Outcome, Round
from market.cli.collecting import collect_seldom


class NoTrade:
    supports_lots = True

    def clear(self, round: Round) -> Outcome:
        return Outcome.no_trade(round)


def start() -> None:
    """If there is a core to spare. It ends with this process, or before."""
    from joblib import cpu_count

    if cpu_count() < 2:
        return
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(folder or "." for folder in sys.path)}
    command, nowhere = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
    with suppress(OSError):
        process = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere, env=environment)
        atexit.register(process.wait)
        atexit.register(process.kill)


def rehearse() -> None:
    from market.api.runs import simulate
    from market.reports.charts.engine import CannotDraw
    from market.reports.charts.script import vega_script

    small = {"horizon": "3h", "sites.count": 30, "auction.mechanism": "market.cli.rehearsal:NoTrade"}
    simulate({}, set=small)
    with suppress(CannotDraw):
        vega_script()  # A first report would wait for it, and sooner than for the kernels that lots need.
    simulate("metro", set=small | {"horizon": "5h"})  # A term round, and one in between.
    simulate({"format": 2}, set=small)


if __name__ == "__main__":
    collect_seldom()
    rehearse()
