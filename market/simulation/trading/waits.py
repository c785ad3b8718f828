"""Starvation: runs of rounds in which a site bids and does not win.

A site that holds a channel for the term is not waiting. One that lost the term's round waits until it wins
any round, or until a round in which it has no use for a channel.
"""

from typing import Any

from market.auction.round import Status
from market.kernels import bare_kernel, record_type, step
from market.simulation.state import WAIT, Records

ENDINGS = ("won", "given_up", "open")
WON, GIVEN_UP, OPEN = range(3)
ENDED_WAIT = record_type(
    [
        ("start", "i8"),
        ("end", "i8"),
        ("site", "i4"),
        ("rounds", "i4"),
        ("ending", "i4"),
        ("causes", WAIT["causes"]),
    ],
    align=True,
)


@step
def follow_wait(wait: Any, site: int, outcome: int, now: int, ended: Records, count: int) -> int:
    """Work in a site's outcome. A wait that ends is written to `ended[count]`, and the new count returned."""
    if outcome > Status.WON.value:
        if wait.rounds == 0:
            wait.since = now
        wait.rounds += 1
        wait.causes[outcome] += 1
    elif wait.rounds:
        _end_wait(wait, site, now, WON if outcome == Status.WON.value else GIVEN_UP, ended[count])
        count += 1
    return count


@bare_kernel
def end_open_waits(waits: Records, now: int, ending: int, ended: Records, count: int) -> int:
    for site in range(len(waits)):
        if waits[site].rounds:
            _end_wait(waits[site], site, now, ending, ended[count])
            count += 1
    return count


@step
def _end_wait(wait: Any, site: int, now: int, ending: int, row: Any) -> None:
    row.site, row.start, row.end, row.rounds, row.ending = site, wait.since, now, wait.rounds, ending
    for cause in range(len(wait.causes)):
        row.causes[cause], wait.causes[cause] = wait.causes[cause], 0
    wait.longest_rounds = max(wait.longest_rounds, wait.rounds)
    wait.longest_seconds = max(wait.longest_seconds, now - wait.since)
    wait.rounds = 0
