"""From the whole market to what one provider may know of it. Only copies leave here."""

import numpy as np

from market.auction.graph import Floats
from market.auction.round import NO_CHANNEL
from market.scenario.units import HOUR
from market.simulation.market import Market
from market.simulation.strategic.players import Holdings
from market.simulation.strategic.situation import Numbers, OwnLots, OwnSites, Published, Situation
from market.simulation.trading.accounts import provider_gains, site_gains
from market.simulation.trading.capacity import capacities, lots_sold


def published(market: Market) -> Published:
    """Counts and mean prices of what was traded. A round's efficiency is a sum of bids, and stays secret."""
    if not (last := market.state.last_result):
        return Published(market.auction.lot_price())
    price, pay = last.revenue / (last.leases or 1), last.seller_payments / (last.lots or 1)
    return Published(market.auction.lot_price(), last.leases, price, last.lots, pay)


def hours_waited(market: Market, now: int) -> Floats:
    waits = market.state.waits
    return (now - waits["since"]) * (waits["rounds"] > 0) / HOUR


def paying(market: Market) -> Floats:
    """By site, per hour."""
    rates = market.state.leases["rate"] * (market.state.channel != NO_CHANNEL)
    return rates.reshape(-1, market.world.slots) @ np.ones(market.world.slots)


class Briefing:
    """Works out once, for everyone, what each provider is then shown its own part of."""

    def __init__(self, market: Market, now: int) -> None:
        state = market.state
        self._market, self._now, self._published = market, now, published(market)
        sites, providers = market.accounts_at(now)
        self._gains, self._received = provider_gains(sites, providers), providers["received"]
        self._site_gains, self._paid = site_gains(sites), sites["paid"]
        self._waited, self._paying = hours_waited(market, now), paying(market)
        self._up, self._capacity, self._load = sites["up"], capacities(sites), market.load_at(now - 1)
        self._leased, self._lots_sold = sites["leased"].astype(np.int64), lots_sold(sites)
        self._sold, self._rates = state.sales["sold"], state.sales["rate"]
        played = len(state.last_bids)
        self._bids = (state.last_bids if played else np.zeros(len(state.leases))).reshape(len(sites), -1)
        self._asks = state.last_asks if played else np.full(len(state.sales), np.inf)

    def situation(self, own: Holdings, bidders: Numbers, offered: Numbers) -> Situation:
        """`bidders` are among everyone's, and `offered` among the provider's own lots."""
        state, round = self._market.state, self._market.round
        sites, lots, all_sites = bidders // self._market.world.slots, own.lots[offered], own.sites
        sold = self._sold[lots]
        return Situation(
            time=self._now,
            sites=sites,
            values=round.bids[bidders],
            holding=state.channel[bidders] != NO_CHANNEL,
            waited=self._waited[sites],
            reputation=state.scores[sites],
            provider=own.name,
            round=state.rounds,
            seed=own.seed,
            gain=float(self._gains[own.number]),
            paid=float(self._paid[all_sites].sum()),
            received=float(self._received[own.number]),
            own=OwnSites(
                sites=all_sites.copy(),
                up=self._up[all_sites],
                load=self._load[all_sites],
                capacity=self._capacity[all_sites],
                bids=self._bids[all_sites],
                leased=self._leased[all_sites],
                paying=self._paying[all_sites],
                sold=self._lots_sold[all_sites],
                gain=self._site_gains[all_sites],
            ),
            lots=OwnLots(
                sites=own.lot_sites[offered],
                channels=own.ranks[offered],
                costs=round.asks[lots],
                reputation=state.scores.take(own.keepers[offered]),
                asked=self._asks[lots],
                sold=sold,
                earning=self._rates[lots] * sold,
            ),
            published=self._published,
            memory=state.memories.setdefault(own.name, {}),
            for_term=self._market.auction.for_term,
            lasts=self._market.lease_length(self._now),
        )
