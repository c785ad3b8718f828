"""District, as section VI of the DA² paper describes it: every buyer alone must afford its seller."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from market.auction.graph import Flags, Indices
from market.auction.round import NO_CHANNEL, OF_GROUPS, Outcome, Round, Status
from market.kernels import kernel

_GOLDEN = 0.618  # Its multiples spread evenly between 0 and 1, whatever their number.


class District:
    """Admit the top bidders at the next bid, and buy from the sellers that any one of them could pay.

    `admitted` is the preset number of buyers. By default it is the number that does best on the prior.
    The lowest bidder is never admitted, since somebody must set the price.
    """

    supports_regions = True
    ignores = dict.fromkeys(OF_GROUPS, "")

    def __init__(self, *, admitted: int | None = None) -> None:
        whole = isinstance(admitted, int | np.integer) and not isinstance(admitted, bool)
        if admitted is not None and not (whole and admitted >= 1):
            raise ValueError(f"admitted is {admitted!r}; it must be a whole number of buyers, 1 or more.")
        self.admitted = admitted
        self._beliefs: tuple[object, ...] = ()
        self._best = 0

    def clear(self, round: Round) -> Outcome:
        if round.lots is not None:
            raise ValueError("District takes only sellers of whole channels, not lots.")
        if self.admitted is not None:
            return _auction(round, self.admitted)
        beliefs = round.prior, round.graph, round.regions, round.reserve
        if beliefs != self._beliefs:
            self._best, self._beliefs = best_preset(round), beliefs
        return _auction(round, self._best)


def best_preset(round: Round) -> int:
    """The number to admit that is most efficient on the prior's draws, or half if none of them trades.

    Too few costs in proportion, but too many puts the price under every ask and costs everything. So that a
    hopeful prior does not lead there, each draw's bids are taken at between half and all of their amount.
    """
    prior, size = round.prior, len(round.bids)
    presets = np.unique(np.geomspace(1, max(size - 1, 1), 3 * size.bit_length()).round().astype(int))
    weighed_alike = replace(round, buyer_weights=np.ones(size), seller_weights=np.ones(len(round.asks)))
    gains = np.zeros(len(presets))
    for draw, (hoped, asks) in enumerate(zip(prior.bids, prior.asks, strict=True)):
        bids = hoped * (1 - draw * _GOLDEN % 1 / 2)
        trial = replace(weighed_alike, bids=bids, bidding=bids > 0, asks=asks, offering=asks < np.inf)
        for place, preset in enumerate(presets):
            outcome = _auction(trial, preset)
            if not outcome.sold.any() and round.regions is None:
                break  # Admitting more only lowers the price.
            gains[place] += bids[outcome.channel != NO_CHANNEL].sum() - asks[outcome.sold].sum()
    return int(presets[gains.argmax()]) if gains.any() else size // 2


def _auction(round: Round, preset: int) -> Outcome:
    outcome = Outcome.no_trade(round)
    bidders = round.bidding.nonzero()[0]
    count = min(preset, len(bidders) - 1)
    if count < 1:
        return outcome
    scores = round.bids[bidders] * round.buyer_weights[bidders]
    ranked = np.argsort(-scores, kind="stable")
    admitted = np.sort(bidders[ranked[:count]])
    prices = scores[ranked[count]] / round.buyer_weights[admitted]
    prices = np.minimum(prices, round.bids[admitted])  # Only undoes rounding.

    # The least that an admitted buyer really pays must cover the most that a seller really gets.
    offer = prices.min() / max(1.0, round.seller_weights.max(initial=0))
    offer = offer if round.reserve is None else min(offer, round.reserve)
    usable = np.tile(round.offering & (round.asks <= offer * round.seller_weights), (count, 1))
    if round.regions is not None:
        usable &= round.regions.covered.T[round.regions.of_buyer[admitted]]
    if usable.any():
        _assign(round.graph.indptr, round.graph.indices, admitted, usable, outcome.channel, outcome.sold)
        won = outcome.channel[admitted] != NO_CHANNEL
        outcome.status[bidders] = Status.OUTBID
        outcome.status[admitted] = np.where(won, Status.WON, Status.DROPPED)
        outcome.payments[admitted] = prices * won
        outcome.seller_payments[outcome.sold] = offer * round.seller_weights[outcome.sold]
    return outcome


@kernel
def _assign(
    indptr: Indices,
    indices: Indices,
    admitted: NDArray[np.intp],
    usable: Flags,
    channel: Indices,
    sold: Flags,
) -> None:
    """Seats the buyers in turn, and reads no bid or ask.

    Those with fewest admitted rivals go first, which seats the most, and reuse comes before a new channel.
    """
    if len(channel) != len(indptr) - 1 or usable.shape[1] != len(sold):
        raise ValueError("a round needs a bid for each buyer of its graph, and an ask for each seller")
    is_admitted = np.zeros(len(channel), dtype=np.bool_)
    is_admitted[admitted] = True
    rivals = np.zeros(len(admitted), dtype=np.int64)
    for place, buyer in enumerate(admitted):
        for rival in indices[indptr[buyer] : indptr[buyer + 1]]:
            rivals[place] += is_admitted[rival]
    for place in np.argsort(rivals, kind="mergesort"):
        buyer, free = admitted[place], usable[place]
        for rival in indices[indptr[buyer] : indptr[buyer + 1]]:
            if channel[rival] != NO_CHANNEL:
                free[channel[rival]] = False
        for seller in range(len(sold)):
            if free[seller] and (channel[buyer] == NO_CHANNEL or sold[seller] > sold[channel[buyer]]):
                channel[buyer] = seller
        if channel[buyer] != NO_CHANNEL:
            sold[channel[buyer]] = True
