"""Clearing single rounds, as `market clear` does."""

from __future__ import annotations

import json
import logging
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from market.auction.mechanisms import load_mechanism, needs_lots, supports_lots, supports_regions
from market.auction.promises import broken_promise, own_copy
from market.auction.relabel import keep_channels
from market.auction.round import Mechanism, Outcome, Status
from market.errors import InputError, MarketError
from market.inputs.rounds.conversion import NamedRound, format_of, read_rounds, round_from_json
from market.inputs.tables.text import decode, read_text
from market.plugins.given import name_of
from market.showing import Shown

if TYPE_CHECKING:
    import pandas as pd

Source = Mapping[str, Any] | str | PathLike[str]
_log = logging.getLogger("market")
_OUTCOMES = [status.name.lower() for status in Status]


@dataclass(frozen=True, eq=False, repr=False)
class Clearing(Shown):
    """The outcome of a round, by the bidders' ids.

    `channels` and `lots` count those sold, and `utilization` the winners. `efficiency` is the winners' bids
    less the asks of those who sold. The auctioneer keeps `revenue` less `seller_payments`.

    A buyer's `channel` is its name, which for a whole channel is its seller's id. These are the meanings of
    its `outcome` in DA². A mechanism without groups or a merge uses the nearest.

    - `won`: it has a channel.
    - `outbid`: its group lost.
    - `priced_out`: it could not afford its share of a winning group's price, or of its lots.
    - `dropped`: it won in its subgraph, and was dropped in the merge.
    - `no_trade`: no channel was traded in its region.
    - `no_supply`: on no channel did all its lots accept their price.
    - `no_bid`: its bid was null.
    """

    _named: NamedRound
    _outcome: Outcome

    @property
    def channels(self) -> int:
        """How many were sold, in whole or in part."""
        lots = self._named.round.lots
        return self.lots if lots is None else len(set(lots.channel[self._outcome.sold].tolist()))

    @property
    def lots(self) -> int:
        """How many sellers sold."""
        return int(self._outcome.sold.sum())

    @property
    def efficiency(self) -> float:
        """The winning bids less the winning asks."""
        round, outcome = self._named.round, self._outcome
        return math.fsum([*round.bids[outcome.status == Status.WON], *-round.asks[outcome.sold]])

    @property
    def revenue(self) -> float:
        return math.fsum(self._outcome.payments)

    @property
    def seller_payments(self) -> float:
        return math.fsum(self._outcome.seller_payments)

    @property
    def utilization(self) -> int:
        """The number of winning buyers."""
        return int((self._outcome.status == Status.WON).sum())

    @property
    def buyers(self) -> pd.DataFrame:
        """A row for each buyer: id, outcome, channel and payment."""
        import pandas as pd  # The command prints JSON and need not wait for it.

        channel = pd.Series([buyer["channel"] for buyer in self._buyers()], dtype=object)
        table = pd.DataFrame(self._buyers(), columns=["id", "outcome", "channel", "payment"])
        return table.assign(channel=channel)  # Left to itself, pandas turns the id 7 into 7.0.

    @property
    def sellers(self) -> pd.DataFrame:
        """A row for each seller: id, sold and payment."""
        import pandas as pd

        return pd.DataFrame(self._sellers(), columns=["id", "sold", "payment"])

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, which `market clear` prints."""
        version = format_of(self._named.round)
        return {"format": version, **self._totals(), "buyers": self._buyers(), "sellers": self._sellers()}

    def __repr__(self) -> str:
        return f"Clearing({', '.join(f'{name}={value:g}' for name, value in self._totals().items())})"

    def _totals(self) -> dict[str, float]:
        lots = () if self._named.round.lots is None else ("lots",)
        names = "channels", *lots, "efficiency", "revenue", "seller_payments", "utilization"
        return {name: getattr(self, name) for name in names}

    def _buyers(self) -> list[dict[str, Any]]:
        outcome, channels = self._outcome, [*self._named.channels, None]
        columns = (
            self._named.buyers,
            outcome.status.tolist(),
            outcome.channel.tolist(),
            outcome.payments.tolist(),
        )
        return [
            {"id": name, "outcome": _OUTCOMES[status], "channel": channels[channel], "payment": payment}
            for name, status, channel, payment in zip(*columns, strict=True)
        ]

    def _sellers(self) -> list[dict[str, Any]]:
        columns = self._named.sellers, self._outcome.sold.tolist(), self._outcome.seller_payments.tolist()
        return [{"id": name, "sold": sold, "payment": pay} for name, sold, pay in zip(*columns, strict=True)]

    def _report(self) -> Any:
        from market.reports.rounds import clearing_report

        return clearing_report(self._totals(), self.buyers.assign(bid=self._named.round.bids), self.sellers)


def clear(
    round: Source,
    mechanism: str | Mechanism | type[Mechanism] = "da2",
    *,
    merge: str = "degree",
    options: Mapping[str, Any] | None = None,
) -> Clearing:
    """Clear one round, given as a mapping or as the path of a JSON file.

    `mechanism` is a name, a class or an object. `merge` and `options`, such as {"partition": 4}, set up
    either of the first two.

    A round needs only `buyers` (up to 200,000) and `sellers` (up to 64 channels, in a million lots). An
    unknown key is an error. Names are texts or whole numbers, and amounts run from 0 to 10¹⁵. It may have:

    - `conflicts`: up to 10 million pairs of buyers that cannot share a channel.
    - `reserve`: the highest price of a channel or lot. Without one, DA²'s dearest whole channel never sells.
    - `seed`, `number`: they fix the groups, the random merge and ties on lots. Both default to 0, so give
      each round of a series its own `number`.
    - `top_value`: 100 by default. The auctioneer believes that bids are uniform up to it, and asks up to 25
      times it. A lot is believed to ask up to the reserve, or else up to `top_value`.
    - `subgraphs`: lists of groups, as in `[[["a", "c"], ["b"]]]`, in place of partitioning and grouping. Each
      buyer stands in one group, with none that it conflicts with. TDSA and TRUST pool the groups.
    - `format`: 1, or 2 for `channel`, `covers` and `held`. It is not a scenario's format.

    A buyer has an `id` and a `bid`, and a seller an `id` and an `ask`. An amount of null stays out of the
    round. Either may have a `reputation`, above 0 and at most 1, the default. A buyer may also have:

    - `credit`: a waiting credit of 1 or more. Its weight is reputation × credit.
    - `region`: one of up to 1,000. Every buyer needs one once a seller has `regions`.
    - `held`: the channel that it holds now. It keeps that where it can, since a change costs a handoff.
    - `expected`: what it is believed to bid, by default half of `top_value`.

    And a seller:

    - `regions`: where a whole channel may be used, by default everywhere. Not in a round with lots.
    - `channel`: the channel of which it is a lot. By default it has one to itself, named by its id.
    - `covers`: the buyers that need this lot to use the channel, by default all.

    >>> buyers = [{"id": "a", "bid": 40}, {"id": "b", "bid": 50}, {"id": "c", "bid": 30}]
    >>> sellers = [{"id": "s1", "ask": 20}, {"id": "s2", "ask": 45}]
    >>> market.clear({"buyers": buyers, "sellers": sellers, "conflicts": [["a", "b"], ["b", "c"]]})
    Clearing(channels=1, efficiency=50, revenue=50, seller_payments=45, utilization=2)
    """
    if not isinstance(round, Mapping | str | PathLike):
        raise _not_a_round(round)
    clearings = clear_all(round, mechanism, merge=merge, options=options)
    first = next(clearings)
    if next(clearings, None):
        raise InputError(f"{round}: the file holds more than one round. Use clear_all.")
    return first


def clear_all(
    rounds: Source | Iterable[Source] | bytes,
    mechanism: str | Mechanism | type[Mechanism] = "da2",
    *,
    merge: str = "degree",
    options: Mapping[str, Any] | None = None,
) -> Iterator[Clearing]:
    """As `clear`, for each round of a file, of several files or mappings, or of standard input's bytes.

    >>> revenues = [clearing.revenue for clearing in market.clear_all("rounds.jsonl")]
    """
    merge = str(merge).lower()
    if merge not in ("degree", "random"):
        raise InputError(f"merge must be 'degree' or 'random', not {merge!r}.")
    if isinstance(mechanism, type):
        mechanism = name_of(mechanism)
    label = repr(mechanism if isinstance(mechanism, str) else type(mechanism).__name__)
    if isinstance(mechanism, str):
        try:
            mechanism = load_mechanism(mechanism, options or {}, merge=merge)
        except ValueError as error:
            raise InputError(f"mechanism: {error}") from error
    elif options or merge != "degree":
        raise InputError("merge and options set up a mechanism given by name. Set up your object yourself.")
    said: set[str] = set()
    return (_clear(named, mechanism, label, said) for named in _read(rounds))


def _read(source: Source | Iterable[Source] | bytes) -> Iterator[NamedRound]:
    if isinstance(source, bytes):
        yield from read_rounds(decode(source, "standard input"), "standard input")
    elif isinstance(source, str | PathLike):
        yield from read_rounds(read_text(Path(source)), str(source))
    elif isinstance(source, Mapping):
        try:
            value = json.loads(json.dumps(source, default=_plain))
        except (TypeError, ValueError, RecursionError) as error:
            raise InputError(f"round: it holds something that JSON cannot ({error}).") from None
        yield round_from_json(value)
    elif isinstance(source, Iterable):
        for part in source:
            yield from _read(part)
    else:
        raise _not_a_round(source)


def _not_a_round(value: object) -> InputError:
    return InputError(f"a round is a mapping or the path of a file, not {type(value).__name__}.")


def _plain(value: Any) -> object:
    """NumPy's numbers and arrays, and any mapping or view, as JSON has them."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return dict(value) if isinstance(value, Mapping) else list(value)


def _clear(named: NamedRound, mechanism: Mechanism, label: str, said: set[str]) -> Clearing:
    if named.round.regions is not None and not supports_regions(mechanism):
        raise InputError(
            f'{named.place}: the mechanism {label} does not support regions. Use da2, or take out "regions".'
        )
    if named.round.lots is not None and not supports_lots(mechanism):
        raise InputError(
            f"{named.place}: the mechanism {label} does not support lots. "
            'Use da2 or clock, or take out "channel" and "covers" so that each seller offers a whole channel.'
        )
    if named.round.lots is None and needs_lots(mechanism):
        raise InputError(
            f'{named.place}: the mechanism {label} takes only lots. Give each seller "channel" and "covers".'
        )
    # A user's mechanism may write to what it is given, and is still judged on the real bids.
    outcome = mechanism.clear(own_copy(named.round))
    warnings = named.warnings
    names = ([*map(str, ids)] for ids in (named.buyers, named.sellers, named.channels))
    if broken := broken_promise(named.round, outcome, *names):
        if broken.startswith("malformed"):
            raise MarketError(f"{named.place}: the mechanism {label} gave a {broken}.")
        warnings = [*warnings, f"the mechanism {label} broke a promise: {broken}."]
    elif named.round.held is not None:
        keep_channels(named.round, outcome, named.round.held)
    for warning in warnings:
        if warning not in said:
            said.add(warning)
            _log.warning("%s: %s", named.place, warning)
    return Clearing(named, outcome)
