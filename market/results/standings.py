"""Where a run stands: its summary, and the tables with a row per site, provider or conflict."""

import math
from typing import Any

import numpy as np
import pyarrow as pa

from market.auction.graph import Floats
from market.auction.round import Status
from market.results.tables import all_handoffs, named
from market.scenario.units import HOUR
from market.simulation.market import Market
from market.simulation.state import AMOUNTS, COUNTS
from market.simulation.trading.accounts import (
    SITE_ACCOUNTS,
    provider_costs,
    provider_gains,
    site_gains,
    total_cost,
    welfare,
)

_OF_THE_YEARS = (
    "demand",
    "lost",
    "short_hours",
    "build_cost",
    "build_saved",
    "roaming_fees",
    "roaming_saved",
)


def summarise(market: Market) -> dict[str, Any]:
    """The figures so far. During a run they leave out the time since the leases last changed."""
    state = market.state
    books = {
        name: float(state.totals[name][0] + state.hour[name][0]) for name in f"{AMOUNTS} {COUNTS}".split()
    }
    counts = {name: round(books[name]) for name in COUNTS.split()}
    rounds, hours = longest_waits(market)
    figures = {
        "hours": state.now / HOUR,
        "welfare": welfare(books),
        **books,
        **counts,
        "handoffs": all_handoffs(counts),
        "longest_wait": int(rounds.max()),
        "longest_wait_hours": float(hours.max()),
        "open_waits": state.open_waits + int((state.waits["rounds"] > 0).sum()),
        "starved_sites": int(_starved(market, hours).sum()),
        "fairness": jain_index(state.waits["outcomes"][:, Status.WON], state.waits["outcomes"].sum(axis=1)),
        "operator_supply": _operator_supply(market),
        "over_limit": books["over_limit_hours"] / books["lease_hours"]
        if market.air and books["lease_hours"]
        else None,
        "lot_price": _lot_price(market),
        "total_cost": total_cost(books),
    }
    # A run that an older release began cannot know all of them.
    return {name: None if value != value else value for name, value in figures.items()}


def _lot_price(market: Market) -> float | None:
    if not market.world.supply.by_site or market.policy.settings.auction.trigger == "never":
        return None
    auction = market.main_auction()
    auction.renew(market.state)
    return price if math.isfinite(price := auction.lot_price()) else None


def _operator_supply(market: Market) -> float | None:
    hours = market.state.trades["lease_hours"].sum(axis=1)
    has_sites = [seller.has_sites for seller in market.world.providers[: len(hours)]]
    return float(hours[has_sites].sum() / hours.sum()) if hours.any() else None


def jain_index(wins: Any, bids: Any) -> float | None:
    """Of win rates, among those that bid: 1 when all are equal, and None when nobody won."""
    rates = wins[bids > 0] / bids[bids > 0]
    return float(rates.sum() ** 2 / (len(rates) * (rates**2).sum())) if rates.any() else None


def longest_waits(market: Market) -> tuple[Any, Floats]:
    """Each site's, in rounds and in hours, counting one that is still open."""
    waits = market.state.waits
    open_seconds = np.where(waits["rounds"] > 0, market.state.now - waits["since"], 0)
    rounds = np.maximum(waits["longest_rounds"], waits["rounds"])
    return rounds, np.maximum(waits["longest_seconds"], open_seconds) / HOUR


def _starved(market: Market, longest_hours: Floats) -> Any:
    return longest_hours >= market.policy.settings.starvation.threshold / HOUR


def closing_tables(market: Market) -> dict[str, pa.Table]:
    world = market.world
    ends = world.network.graph.edges().T
    conflicts = pa.table([named(world.network.sites, end) for end in ends], ["site", "other"])
    tables = {"sites": _sites(market), "providers": _providers(market), "conflicts": conflicts}
    return tables | ({"trades": _trades(market)} if len(market.state.trades) == world.sellers else {})


def _trades(market: Market) -> pa.Table:
    trades, names = market.state.trades, market.world.provider_names
    seller, buyer = np.nonzero(trades["lease_hours"])
    amounts = {name: trades[name][seller, buyer] for name in ("lease_hours", "paid")}
    return pa.table({"seller": named(names, seller), "buyer": named(names, buyer), **amounts})


def _sites(market: Market) -> pa.Table:
    world, state, graph = market.world, market.state, market.world.network.graph
    positions, degrees = world.network.positions, world.network.coordinates
    x, y = np.full((2, world.sites), np.nan) if positions is None else positions.T
    subgraph = (
        state.subgraphs[:: world.slots] if len(state.subgraphs) else np.zeros(world.sites, dtype=np.int32)
    )
    edges = graph.edges()
    cut = edges[subgraph[edges[:, 0]] != subgraph[edges[:, 1]]]
    outcomes = state.waits["outcomes"].astype(np.int64)
    won, dropped = outcomes[:, Status.WON], outcomes[:, Status.DROPPED]
    rounds, hours = longest_waits(market)
    return pa.table(
        {
            "site": pa.array(world.network.sites, pa.string()),
            "provider": named(world.provider_names, world.provider),
            "region": pa.array([region or None for region in world.site_regions], pa.string()),
            "x": x,
            "y": y,
            **({} if degrees is None else {"latitude": degrees[:, 0], "longitude": degrees[:, 1]}),
            "degree": graph.degrees,
            "subgraph": subgraph,
            "cut_degree": np.bincount(cut.ravel(), minlength=world.sites),
            "mean_load": world.planned_load * world.load_factor,
            "capacity": world.capacity,
            "value": state.sites["value"],
            "careless": state.ever_careless[: world.sites],
            "reputation": state.scores[: world.sites],
            "rounds_bid": outcomes.sum(axis=1),
            "rounds_won": won,
            "outbid": outcomes[:, Status.OUTBID],
            "priced_out": outcomes[:, Status.PRICED_OUT],
            "merge_drops": dropped,
            "no_trade": outcomes[:, Status.NO_TRADE],
            "drop_share": np.where(won + dropped > 0, dropped / np.maximum(won + dropped, 1), np.nan),
            "longest_wait": rounds,
            "longest_wait_hours": hours,
            "starved": _starved(market, hours),
            **{name: state.sites[name] for name in ("handoffs", "lease_hours", *SITE_ACCOUNTS)},
            "gain": site_gains(state.sites),
            "no_supply": outcomes[:, Status.NO_SUPPLY],
            **{
                name: state.sites[name]
                for name in ("sold_hours", "received", "holding_cost", "blocked_hours", *_OF_THE_YEARS)
            },
            "built": state.sites["steps_built"].astype(np.int64),
            "capacity_added": state.sites["built"] - world.capacity,
        }
    )


def _providers(market: Market) -> pa.Table:
    world, state, providers = market.world, market.state, market.state.providers

    def total(of_sites: Any) -> Any:
        return np.bincount(world.provider, of_sites, minlength=len(providers))

    def of_sellers(of_participants: Any) -> pa.Array:
        return pa.array(
            [*of_participants[world.sites :].tolist(), *[None] * (len(providers) - world.sellers)]
        )

    return pa.table(
        {
            "provider": world.provider_names,
            "sites": total(None),
            "sells": [provider.sells and provider.settings.takes_part for provider in world.providers],
            "profile": pa.array([provider.profile or None for provider in world.providers], pa.string()),
            "careless": of_sellers(state.ever_careless).cast(pa.bool_()),
            "reputation": of_sellers(state.scores).cast(pa.float64()),
            **{
                name: providers[name]
                for name in ("rounds_bid", "rounds_offered", "rounds_sold", "sold_hours")
            },
            **{name: total(state.sites[name]) for name in SITE_ACCOUNTS},
            "received": providers["received"],
            "holding_cost": providers["holding_cost"],
            "gain": provider_gains(state.sites, providers),
            "channels": providers["channels"],
            **{name: total(state.sites[name]) for name in _OF_THE_YEARS},
            "built": total(state.sites["steps_built"]).astype(np.int64),
            "cost": provider_costs(state.sites, providers),
        }
    )
