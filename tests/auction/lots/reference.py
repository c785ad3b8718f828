"""DA² on lots in plain Python, sharing no clearing code with the kernels. The posted prices are given."""

import numpy as np

from market.auction.round import Outcome, Status
from tests.auction.da2.reference import Reference, _Auction, draw


def clear_lots(round, prices, merge="degree"):
    """The round must have its subgraphs and groups written into it."""
    return _OnLots(round, prices, merge).run()


class _OnLots:
    def __init__(self, round, prices, merge):
        self.round, self.merge, lots = round, merge, round.lots
        self.groups = _Auction(Reference(merge), round)
        self.buyers, self.neighbours = range(len(round.bids)), self.groups.neighbours
        self.held = [-1] * len(round.bids) if round.held is None else round.held.tolist()
        self.needs = [{} for _ in self.buyers]  # Buyer → channel → lots.
        for buyer in self.buyers:
            for lot in lots.indices[lots.indptr[buyer] : lots.indptr[buyer + 1]].tolist():
                self.needs[buyer].setdefault(int(lots.channel[lot]), []).append(lot)
        self.pay, self.cost = {}, {}
        in_use = {lot for buyer in self.buyers for lot in self.needs[buyer].get(self.held[buyer], ())}
        for lot, price in enumerate(prices.tolist()):
            if round.prepaid is not None and round.prepaid[lot]:
                self.pay[lot] = self.cost[lot] = 0.0
                continue
            offer = price * min(round.seller_weights[lot], 1)
            if round.offering[lot] and round.asks[lot] <= offer:
                self.pay[lot] = offer
            believed = [price, *(ask for ask in round.prior.asks[:, lot].tolist() if ask <= price)]
            self.cost[lot] = sum(believed) / len(believed) * (0.25 if lot in in_use else 1)
        self.usable = [
            [channel for channel, needed in sorted(needs.items()) if set(needed) <= set(self.pay)]
            for needs in self.needs
        ]
        self.status, self.payments, self.seats = {}, {}, {}

    def run(self):
        round, floors = self.round, {}
        for buyer in np.flatnonzero(round.bidding).tolist():
            totals = [sum(self.pay[lot] for lot in self.needs[buyer][each]) for each in self.usable[buyer]]
            if not totals or round.bids[buyer] < min(totals) / 2:
                self.status[buyer] = Status.PRICED_OUT if totals else Status.NO_SUPPLY
            else:
                floors[buyer] = min(totals) / 2
        for subgraph in {round.subgraphs[buyer] for buyer in floors}:
            members, groups = [buyer for buyer in floors if round.subgraphs[buyer] == subgraph], {}
            for buyer in members:
                groups.setdefault(round.groups[buyer], []).append(buyer)
            channels = {channel for buyer in members for channel in self.usable[buyer]}
            self.groups.pick_winners(groups, len(channels), self.status, self.payments)
        order = sorted(self.payments, key=self.urgency, reverse=True)
        for buyer in order:
            self.charge(buyer, floors[buyer])
        for buyer in order:
            while self.status[buyer] == Status.WON and not self.seat(buyer):
                self.contest(buyer)
        while any([self.cannot_cover(buyer) for buyer in order if buyer in self.seats]):  # noqa: C419
            pass
        return self.outcome()

    def luck(self, number):
        return draw(self.round.seed, 3, self.round.number, number)

    def urgency(self, buyer):
        return self.held[buyer] >= 0, self.round.prior.expected[buyer], self.luck(buyer)

    def charge(self, buyer, amount):
        self.payments[buyer] = max(self.payments[buyer], amount)

    def lose(self, buyer, status):
        self.status[buyer] = status
        del self.payments[buyer]
        self.seats.pop(buyer, None)

    def users(self, lot):
        return sum(lot in self.needs[buyer][channel] for buyer, channel in self.seats.items())

    def free(self, buyer):
        taken = {self.seats.get(other) for other in self.neighbours[buyer]}
        return [channel for channel in self.usable[buyer] if channel not in taken]

    def choose(self, buyer, channels):
        def dearness(channel):
            unsold = [lot for lot in self.needs[buyer][channel] if not self.users(lot)]
            return sum(self.cost[lot] for lot in unsold), -self.luck(channel)

        self.seats[buyer] = self.held[buyer] if self.held[buyer] in channels else min(channels, key=dearness)

    def in_the_way(self, buyer):
        return [other for other in self.neighbours[buyer] if self.seats.get(other) in self.usable[buyer]]

    def seat(self, buyer):
        if not self.free(buyer):
            rivals = self.in_the_way(buyer)
            alone = [one for one in rivals if [self.seats[r] for r in rivals].count(self.seats[one]) == 1]
            elsewhere = {one: [each for each in self.free(one) if each != self.seats[one]] for one in alone}
            if not (movers := [one for one in alone if elsewhere[one]]):
                return False
            mover = max(movers, key=lambda one: (self.seats[one] != self.held[one], self.luck(one)))
            self.choose(mover, elsewhere[mover])
        self.choose(buyer, self.free(buyer))
        return True

    def contest(self, buyer):
        """Within a subgraph the lowest bid leaves and the others pay it. On the cut the merge drops one."""
        round, rivals = self.round, self.in_the_way(buyer)
        if near := [rival for rival in rivals if round.subgraphs[rival] == round.subgraphs[buyer]]:
            lowest = min([buyer, *near], key=lambda one: (self.groups.weighted[one], self.luck(one)))
            for one in [buyer, *near]:
                self.charge(
                    one, min(self.groups.weighted[lowest] / round.buyer_weights[one], round.bids[one])
                )
            return self.lose(lowest, Status.OUTBID)

        def score(one):
            cut = [o for o in self.neighbours[one] if o in self.payments]
            cut = [other for other in cut if round.subgraphs[other] != round.subgraphs[one]]
            drawn = [draw(round.seed, 1, round.number, buyer, one << 32 | other) for other in cut]
            return (
                len(cut) if self.merge == "degree" else max(drawn, default=0),
                one == buyer,
                -self.luck(one),
            )

        return self.lose(max([buyer, *rivals], key=score), Status.DROPPED)

    def cannot_cover(self, buyer):
        self.charge(
            buyer, sum(self.pay[lot] / self.users(lot) for lot in self.needs[buyer][self.seats[buyer]])
        )
        if self.payments[buyer] <= self.round.bids[buyer]:
            return False
        self.lose(buyer, Status.PRICED_OUT)
        return True

    def outcome(self):
        outcome = Outcome.no_trade(self.round)
        for buyer, status in self.status.items():
            outcome.status[buyer], outcome.channel[buyer] = status, self.seats.get(buyer, -1)
            outcome.payments[buyer] = self.payments.get(buyer, 0)
        for lot in filter(self.users, self.pay):
            outcome.sold[lot], outcome.seller_payments[lot] = True, self.pay[lot]
        return outcome
