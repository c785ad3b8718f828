"""DA² in plain Python, step by step as the paper has it, sharing no clearing code with the kernels."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from market.auction.da2.mechanism import DA2
from market.auction.round import Outcome, Status


def with_groups(round, mechanism=None):
    """The round with the subgraphs and groups that a mechanism would use written into it."""
    layout = (mechanism or DA2())._planner.layout(round)
    subgraphs, groups = np.zeros((2, len(round.bids)), dtype=np.int32)
    sizes = np.diff(layout.subgraph_start)
    seated = np.repeat(np.arange(len(sizes)), sizes)
    subgraphs[layout.buyer] = seated
    groups[layout.buyer] = np.unique(np.column_stack([seated, layout.group]), axis=0, return_inverse=True)[
        1
    ].ravel()
    return replace(round, subgraphs=subgraphs, groups=groups)


def draw(stream, *addresses):
    """SplitMix64, chained."""
    for address in addresses:
        word = (stream + (address + 1) * 0x9E3779B97F4A7C15) % 2**64
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
        stream = (word ^ word >> 31) >> 1
    return stream


@dataclass
class Reference:
    """A mechanism. The two `literal` switches bring back the faults of the paper's text."""

    merge: str = "degree"
    literal_merge: bool = False
    """Hand out temporary channels by rank of group bid and of ask."""
    literal_ties: bool = False
    """Let a member win at exactly its share, even if its group would lose that tie."""
    whole_groups: bool = False
    """TRUST's group bid."""
    supports_regions = True

    def clear(self, round):
        if round.subgraphs is None or round.groups is None:
            round = with_groups(round)
        return _Auction(self, round).run()


class _Auction:
    def __init__(self, rules, round):
        self.rules, self.round = rules, round
        self.bids, self.weights = round.bids.tolist(), round.buyer_weights.tolist()
        self.weighted = [bid * weight for bid, weight in zip(self.bids, self.weights, strict=True)]
        self.asks = (round.asks / round.seller_weights).tolist()
        indptr, indices = round.graph.indptr.tolist(), round.graph.indices.tolist()
        self.neighbours = [indices[indptr[b] : indptr[b + 1]] for b in range(len(self.bids))]
        self.region = [0] * len(self.bids) if round.regions is None else round.regions.of_buyer.tolist()
        self.members = {}  # Region → subgraph → group → bidders.
        subgraphs, groups = round.subgraphs.tolist(), round.groups.tolist()
        for b in np.flatnonzero(round.bidding).tolist():
            self.members.setdefault(self.region[b], {}).setdefault(subgraphs[b], {}).setdefault(
                groups[b], []
            ).append(b)
        self.outcome, self.placed = Outcome.no_trade(round), {}

    def run(self):
        """Fig. 5, which with one region is section III-A."""
        round = self.round
        price = math.inf if round.reserve is None else round.reserve
        left = [s for s, ask in enumerate(self.asks) if round.offering[s] and ask <= price]
        left.sort(key=self.asks.__getitem__)
        open_regions, must_drop = sorted(self.members), round.reserve is None
        while open_regions:
            if must_drop and (unpaid := [s for s in left if not self.outcome.sold[s]]):
                left.remove(unpaid[-1])
                price = self.asks[unpaid[-1]]
            must_drop = True
            for region in list(open_regions):
                usable = [s for s in left if round.regions is None or round.regions.covered[s, region]]
                if not usable or self.trades(
                    region, usable if self.rules.literal_merge else sorted(usable), price
                ):
                    open_regions.remove(region)
        return self.outcome

    def trades(self, region, channels, price):
        round, outcome = self.round, self.outcome
        status, payments, placed = {}, {}, dict(self.placed)
        for _, groups in sorted(self.members[region].items()):
            winners = self.pick_winners(groups, len(channels), status, payments)
            self.merge(winners, channels, placed, region, status, payments)
        pay = {
            s: max(price * round.seller_weights[s], round.asks[s]) for s in channels if not outcome.sold[s]
        }

        def surplus():
            return math.fsum([*payments.values(), *(-amount for amount in pay.values())])

        if -1e-9 * sum(pay.values()) <= surplus() < 0:
            payments = {b: paid and math.nextafter(paid, self.bids[b]) for b, paid in payments.items()}
        if surplus() < 0:
            return False
        self.placed = placed
        for b in status:
            outcome.status[b], outcome.channel[b], outcome.payments[b] = (
                status[b],
                placed.get(b, -1),
                payments.get(b, 0),
            )
        for s, amount in pay.items():
            outcome.sold[s], outcome.seller_payments[s] = True, amount
        return True

    def offers(self, members):
        """For each k, what the k highest bidders could pay together, and who they are."""
        ranked = sorted(members, key=lambda b: -self.weighted[b])
        sizes = [len(ranked)] if self.rules.whole_groups else range(1, len(ranked) + 1)
        return [(k * self.weighted[ranked[k - 1]], ranked[:k]) for k in sizes]

    def pick_winners(self, groups, count, status, payments):
        offers = {group: self.offers(members) for group, members in groups.items()}
        group_bid = {group: max(offer for offer, _ in offers[group]) for group in groups}
        ranked = sorted(groups, key=lambda group: (-group_bid[group], group))
        price, rival = (group_bid[ranked[count]], ranked[count]) if count < len(ranked) else (0.0, math.inf)
        status.update({b: Status.OUTBID for group in ranked[count:] for b in groups[group]})
        winners = []
        for group in ranked[:count] if self.rules.literal_merge else sorted(ranked[:count]):
            wins_ties = group < rival or self.rules.literal_ties
            sharers = [
                top for offer, top in offers[group] if offer > price or (offer == price and wins_ties)
            ][-1]
            status.update({b: Status.WON if b in sharers else Status.PRICED_OUT for b in groups[group]})
            payments.update({b: min(price / len(sharers) / self.weights[b], self.bids[b]) for b in sharers})
            winners.append(sharers)
        return winners

    def merge(self, winners, channels, placed, region, status, payments):
        """Fig. 3: try every order of the channels, and drop a buyer while none fits."""
        while True:
            cut = [
                (place, b, other)
                for place, group in enumerate(winners)
                for b in group
                for other in self.neighbours[b]
                if other in placed
            ]
            for order in permutations(channels, len(winners)):
                if all(order[place] != placed[other] for place, _, other in cut):
                    placed.update({b: order[place] for place, group in enumerate(winners) for b in group})
                    return
            ends = [(b, other) for _, b, other in cut]
            ends += [(other, b) for _, b, other in cut if self.region[other] == region]
            if self.rules.merge == "degree":
                degree = Counter(b for b, _ in ends)
                dropped = max(sorted(degree), key=degree.get)
            else:
                stream = draw(self.round.seed, 1, self.round.number, len(channels))
                dropped = max(ends, key=lambda end: draw(stream, end[0] << 32 | end[1]))[0]
            status[dropped] = Status.DROPPED
            del payments[dropped]
            placed.pop(dropped, None)
            winners = [[b for b in group if b != dropped] for group in winners]
