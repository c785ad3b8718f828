"""The best that any mechanism could do in a round, for the rounds that `market clear` reads."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from market.auction.yardsticks.bound import efficiency_bound
from market.auction.yardsticks.optimum import exact_optimum
from market.errors import InputError, MarketError
from market.inputs.rounds.conversion import NamedRound, read_rounds, round_from_json
from market.inputs.tables.text import read_text

Source = Mapping[str, Any] | str | PathLike[str]


@dataclass(frozen=True, eq=False)
class Allocation:
    """The most efficient use of the channels. It has no prices."""

    efficiency: float
    buyers: pd.DataFrame
    """A row for each buyer: its `id`, and its `channel` or None."""


def bound(round: Source) -> float:
    """An efficiency that no outcome of the round can exceed. The round is a mapping or a JSON file.

    >>> market.clear("round.json").efficiency / market.bound("round.json")
    """
    return efficiency_bound(_one_round(round).round)


def optimum(round: Source, *, time_limit: float = 10.0) -> Allocation:
    """Solve a small round exactly. Raises MarketError if nothing is proven in `time_limit` seconds.

    >>> market.optimum("round.json").buyers
    """
    if not (isinstance(time_limit, int | float) and time_limit > 0):
        raise InputError(f"time_limit must be a number of seconds above 0, not {time_limit!r}.")
    named = _one_round(round)
    try:
        best = exact_optimum(named.round, time_limit)
    except TimeoutError as error:
        raise MarketError(f"{named.place}: {error}") from None
    channels = [*named.channels, None]
    columns = {"id": named.buyers, "channel": [channels[channel] for channel in best.channel]}
    return Allocation(best.efficiency, pd.DataFrame(columns, dtype=object))


def _one_round(source: Source) -> NamedRound:
    if not isinstance(source, str | PathLike):
        return round_from_json(dict(source) if isinstance(source, Mapping) else source)
    first, *others = read_rounds(read_text(Path(source)), str(source))
    if others:
        raise InputError(f"{source}: the file holds {1 + len(others):,} rounds. Give one at a time.")
    return first
