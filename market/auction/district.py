"""District, as section VI of the DA² paper describes it: every buyer alone must afford its seller."""

import numpy as np
from numpy.typing import NDArray

from market.auction.graph import Flags, Indices
from market.auction.jit import kernel
from market.auction.round import NO_CHANNEL, Outcome, Round, Status


class District:
    """Admit the top bidders at the next bid, and buy from the sellers that any one of them could pay.

    `admitted` is the preset number of buyers. By default it is half of those that bid in the round, which
    follows a market whose size changes and depends on no amount bid. The lowest bidder is never admitted,
    since somebody must set the price.
    """

    supports_regions = True

    def __init__(self, *, admitted: int | None = None) -> None:
        whole = isinstance(admitted, int | np.integer) and not isinstance(admitted, bool)
        if admitted is not None and not (whole and admitted >= 1):
            raise ValueError(f"admitted is {admitted!r}; it must be a whole number of buyers, 1 or more.")
        self.admitted = admitted

    def clear(self, round: Round) -> Outcome:
        outcome = Outcome.no_trade(round)
        bidders = round.bidding.nonzero()[0]
        count = len(bidders) // 2 if self.admitted is None else min(self.admitted, len(bidders) - 1)
        if count < 1:
            return outcome
        scores = round.bids[bidders] * round.buyer_weights[bidders]
        ranked = np.argsort(-scores, kind="stable")
        admitted = np.sort(bidders[ranked[:count]])
        price = scores[ranked[count]]

        # The least that an admitted buyer really pays must cover the most that a seller really gets.
        offer = price / round.buyer_weights[admitted].max() / max(1.0, round.seller_weights.max(initial=0))
        offer = offer if round.reserve is None else min(offer, round.reserve)
        willing = round.offering & (round.asks <= offer * round.seller_weights)
        usable = np.tile(willing, (count, 1))
        if round.regions is not None:
            usable &= round.regions.covered.T[round.regions.of_buyer[admitted]]
        _assign(round.graph.indptr, round.graph.indices, admitted, usable, outcome.channel, outcome.sold)

        if outcome.sold.any():
            won = outcome.channel != NO_CHANNEL
            outcome.status[bidders] = Status.OUTBID
            outcome.status[admitted] = np.where(won[admitted], Status.WON, Status.DROPPED)
            outcome.payments[won] = price / round.buyer_weights[won]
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
    """One buyer at a time, without sight of bids or asks.

    Those with fewest admitted rivals go first, which seats the most, and reuse comes before a new channel.
    """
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
