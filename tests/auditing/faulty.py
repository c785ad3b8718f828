"""Three mechanisms that look sound and are not truthful. The audit must catch each of them."""

from itertools import product

import numpy as np

from market.auction.da2.mechanism import DA2
from market.auction.round import Outcome, Status
from tests.auction.da2.reference import Reference


class PayAsBid:
    """DA²'s winners, each charged its own bid."""

    def __init__(self):
        self.da2 = DA2()

    def clear(self, round):
        outcome = self.da2.clear(round)
        outcome.payments = np.where(outcome.status == Status.WON, round.bids, 0.0)
        return outcome


class MostEfficient:
    """Section II-B, for one channel: the best independent set wins, and each pays its critical value.

    Each side is truthful by itself. Together they are not, because a lie can balance the budget.
    """

    def clear(self, round):
        outcome = Outcome.no_trade(round)
        bidders = np.flatnonzero(round.bidding)
        sellers = sorted(np.flatnonzero(round.offering), key=lambda seller: round.asks[seller])
        if len(sellers) < 2 or len(bidders) > 8:  # The search below tries every set.
            return outcome
        sets = np.zeros((2 ** len(bidders), len(round.bids)), dtype=bool)
        sets[:, bidders] = list(product([True, False], repeat=len(bidders)))
        sets = sets[~sets[:, round.graph.edges()].all(axis=2).any(axis=1)]
        totals = sets @ round.bids
        winners = np.flatnonzero(sets[totals.argmax()])
        prices = [totals[~sets[:, buyer]].max() - totals.max() + round.bids[buyer] for buyer in winners]
        if len(winners) and sum(prices) >= round.asks[sellers[1]]:
            outcome.status[bidders] = Status.OUTBID
            outcome.status[winners], outcome.channel[winners] = Status.WON, sellers[0]
            outcome.payments[winners] = prices
            outcome.sold[sellers[0]], outcome.seller_payments[sellers[0]] = True, round.asks[sellers[1]]
        return outcome


class LiteralMerge:
    """DA² with temporary channels handed out by rank of group bid, as the paper's text has it."""

    def __init__(self, merge="degree"):
        self.literal, self.sound = Reference(merge=merge, literal_merge=True), DA2(merge=merge)

    def clear(self, round):
        few_channels = len(round.asks) <= 6  # The reference tries every order of them.
        return (self.literal if few_channels else self.sound).clear(round)
