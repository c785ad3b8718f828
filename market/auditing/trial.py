"""Trying one round on a mechanism: as it is, and then with one bidder at a time lying."""

import copy
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path
from typing import NamedTuple

import numpy as np

from market.auction.promises import INPUTS, broken_promise, own_copy
from market.auction.round import Mechanism, Outcome, Round, Status
from market.auditing.rounds import Case
from market.inputs.rounds.conversion import round_from_json

SUSPECTS = 8
"""Buyers, and sellers, that are picked to lie in a larger round. Every dropped buyer lies as well."""
_FACTORS = (0, 0.25, 0.5, 0.75, 0.9, 1.1, 1.5, 3)
_HAIR = 1e-3
_NOISE = 1e-7  # A gain below this share of the amounts at stake is rounding.


class Bidder(NamedTuple):
    side: str
    """"buyers" or "sellers"."""
    id: str

    @property
    def amount(self) -> str:
        return "bid" if self.side == "buyers" else "ask"


@dataclass(frozen=True)
class Fault:
    kind: str
    description: str
    case: Case
    liar: Bidder | None = None
    lie: float | None = None


def with_amount(case: Case, bidder: Bidder, amount: float) -> Case:
    """A copy of the round in which one bid or ask is different."""
    changed = [
        each | {bidder.amount: amount} if each["id"] == bidder.id else each for each in case[bidder.side]
    ]
    return case | {bidder.side: changed}


class _Broken(Exception):
    """Carries the kind of fault and its description."""


class Trial:
    """One round before one mechanism."""

    def __init__(self, mechanism: Mechanism, case: Case) -> None:
        self._mechanism, self._case = mechanism, case
        named = round_from_json(case)
        self._round, self._channels = named.round, [*map(str, named.channels)]
        self._ids = {side: [bidder["id"] for bidder in case[side]] for side in ("buyers", "sellers")}
        self.traded = False
        self.lies = {"buyers": 0, "sellers": 0}

    def find_fault(self, suspicion: Fault | None = None, *, quickly: bool = False) -> Fault | None:
        """Look for any fault. Given an earlier one, look for its like, and if `quickly` try only its lie."""
        try:
            self._honest = copy.deepcopy(self._clear(self._round))
            self.traded = bool(self._honest.sold.any())
            if suspicion is None or suspicion.liar is None:
                self._check_repeat()
            for bidder, lies in self._plots(suspicion, quickly):
                if fault := self._try_lies(bidder, lies):
                    self._check_repeat()  # Or the gain may have been luck.
                    return fault
        except _Broken as broken:
            return Fault(broken.args[0], broken.args[1], self._case)
        return None

    def _plots(self, suspicion: Fault | None, quickly: bool) -> Iterator[tuple[Bidder, list[float]]]:
        if suspicion is not None:
            if suspicion.liar is None or suspicion.lie is None:
                return
            if suspicion.liar.id in self._ids[suspicion.liar.side]:
                yield suspicion.liar, [suspicion.lie]
        if not quickly:
            yield from ((bidder, self._lies(bidder)) for bidder in self._suspects())

    def _clear(self, round: Round) -> Outcome:
        given = own_copy(round)
        try:
            outcome = self._mechanism.clear(given)
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            place = f"{Path(frame.filename).name}, line {frame.lineno}"
            raise _Broken("crash", f"clear() raised {type(error).__name__}: {error} ({place})") from error
        for name in INPUTS:
            before = getattr(round, name)
            if before is not None and np.asarray(getattr(given, name)).tobytes() != before.tobytes():
                raise _Broken("side effect", f"clear() altered round.{name}; it must work on a copy")
        if broken := broken_promise(
            round, outcome, self._ids["buyers"], self._ids["sellers"], self._channels
        ):
            raise _Broken(*broken.split(": ", 1))
        return outcome

    def _check_repeat(self) -> None:
        again = self._clear(self._round)
        for field in fields(Outcome):
            if not np.array_equal(getattr(again, field.name), getattr(self._honest, field.name)):
                mend = "draw any random numbers from round.seed and round.number"
                raise _Broken("unrepeatable", f"the same round gave two values of {field.name}; {mend}")

    def _suspects(self) -> Iterator[Bidder]:
        round = self._round
        random = np.random.default_rng(round.seed)
        # A dropped buyer has won once already, so it is the likeliest to have a way round the merge.
        dropped = np.flatnonzero(self._honest.status == Status.DROPPED)
        picked = random.permutation(np.flatnonzero(round.bidding))[:SUSPECTS]
        for buyer in dict.fromkeys([*dropped, *picked]):
            yield Bidder("buyers", self._ids["buyers"][buyer])
        # The cheapest sellers are the ones with something at stake. Among lots, mostly those that sold.
        offering = np.flatnonzero(round.offering)
        rank = round.asks if round.lots is None else random.random(len(round.asks)) - 0.5 * self._honest.sold
        for seller in offering[np.argsort(rank[offering], kind="stable")][:SUSPECTS]:
            yield Bidder("sellers", self._ids["sellers"][seller])

    def _try_lies(self, bidder: Bidder, lies: list[float]) -> Fault | None:
        number, key = self._ids[bidder.side].index(bidder.id), f"{bidder.amount}s"
        amounts = getattr(self._round, key)
        honest = self._utility(bidder, number, self._honest)
        for lie in lies:
            told = own_copy(self._round)
            getattr(told, key)[number] = lie
            self.lies[bidder.side] += 1
            try:
                outcome = self._clear(told)
            except _Broken as broken:
                return Fault(broken.args[0], broken.args[1], with_amount(self._case, bidder, lie))
            gained = self._utility(bidder, number, outcome)
            if gained > honest + _NOISE * max(amounts[number], gained, 1):
                description = (
                    f"{bidder.side[:-1]} {bidder.id!r} gains {honest:.10g} with its true {bidder.amount} of "
                    f"{amounts[number]:.10g}, and {gained:.10g} if it says {lie:.10g}"
                )
                return Fault("profitable lie", description, self._case, bidder, lie)
        return None

    def _utility(self, bidder: Bidder, number: int, outcome: Outcome) -> float:
        if bidder.side == "sellers":
            return float(outcome.seller_payments[number] - self._round.asks[number] * outcome.sold[number])
        won = outcome.status[number] == Status.WON
        return float(self._round.bids[number] * won - outcome.payments[number])

    def _lies(self, bidder: Bidder) -> list[float]:
        """Coarse lies, then either side of the bidder's own price and of the rivals nearest to it in rank."""
        round, buying = self._round, bidder.side == "buyers"
        number = self._ids[bidder.side].index(bidder.id)
        amounts, weights = (
            (round.bids, round.buyer_weights) if buying else (round.asks, 1 / round.seller_weights)
        )
        price = (self._honest.payments if buying else self._honest.seller_payments)[number]
        truth = amounts[number]
        level = np.unique(amounts * weights) / weights[number]  # What would tie with each rival.
        edges = [price, *level[level < truth - _HAIR][-1:], *level[level > truth + _HAIR][:2]]
        if round.lots is not None and not buying:  # The prices that the other lots get, and the reserve.
            edges += [self._honest.seller_payments.max(), (round.reserve or 0) / weights[number]]
        lies = [truth * factor for factor in _FACTORS] + [10 * level[-1] + 10]
        lies += [edge + hair for edge in edges for hair in (-_HAIR, _HAIR)]
        return [lie for lie in dict.fromkeys(np.round(lies, 4).tolist()) if lie >= 0 and lie != truth]
