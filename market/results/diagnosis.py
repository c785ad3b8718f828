"""Why a market made no bid, or hardly any trade, in words."""

from market.results.run import Run
from market.wording import counted, money, number, share

QUIET = 0.05
"""The share of rounds with a trade under which a run needs explaining."""


def why_quiet(run: Run) -> str | None:
    """None for a market that traded. Otherwise the first link of the chain that is missing."""
    s = run.summary
    if s["trading_rounds"] >= QUIET * s["rounds"]:
        return None
    terms = run.rounds[run.rounds.trigger == "term"]
    if len(terms) and (terms.winners > 0).mean() >= QUIET:  # The rounds in between only sell what is left.
        return None
    bidding = run.rounds[run.rounds.bidders > 0]
    if s["trading_rounds"] >= len(bidding) / 2:
        return f"{'Hardly any' if s['bids'] else 'No'} site bid. {_why_no_bids(run)}"
    if not run.providers.sells.any():
        return "Sites bid, but no provider has a channel to sell. See supply.operators and supply.lessors."
    return _why_no_lots(run) if run.scenario.supply.scope == "site" else _why_no_channels(run)


def _why_no_bids(run: Run) -> str:
    s, scenario, providers = run.summary, run.scenario, run.providers
    operators = providers.provider[providers.sites > 0]
    if all(name in scenario.providers and not scenario.providers[name].takes_part for name in operators):
        return "Every operator stays out of the market (takes_part = false)."
    lost = f"With no market, {share(s['unserved'], s['demand'])} of the traffic is lost"
    if not s["unserved"] and s.get("roamed"):
        return "Roaming carried all the traffic that passed a site's capacity."
    if not s["unserved"]:
        return "No site's load ever passed its capacity, so none had a use for another channel."
    if scenario.supply.scope == "town" and providers.rounds_offered[providers.sites > 0].any():
        return (
            f"{lost}, but an operator with room in the town as a whole only sells, and its congested sites "
            'may not bid. With supply.scope = "site" each site takes its own side.'
        )
    return f"{lost}, but a round's forecast seldom showed enough of it to be worth a handoff."


def _why_no_lots(run: Run) -> str:
    s, providers = run.summary, run.providers
    sellers = providers.provider[providers.sells]
    if len(sellers) == 1 and providers.rounds_bid[providers.provider != sellers.iloc[0]].sum() == 0:
        return (
            f"Sites bid, but only {sellers.iloc[0]} has channels, and no site leases its own operator's. "
            "A market needs a second operator in the site list, or supply.lessors."
        )
    if run.scenario.auction.mechanism == "optimum":
        return "Sites bid, but seldom as much as the sites in conflict asked for giving up a channel."
    price = (
        ""
        if s.get("lot_price") is None
        else f" of up to {money(s['lot_price'], run.scenario.currency)} a lot"
    )
    beyond_any_bid = (s.get("lot_price") or 0) > run.sites.value.max() * run.scenario.channel_capacity
    posted = run.scenario.supply.price != "auto"
    if s["no_supply"] >= s["bids"] / 2 and not (posted and beyond_any_bid):
        return (
            f"For {share(s['no_supply'], s['bids'])} of the bids no channel was to be had: on each, a site "
            f"in conflict needed it or asked more than the price{price}. See supply.price."
        )
    return (
        f"Channels were to be had, but the bids seldom covered the price{price} for all the sites in "
        f"conflict, of which a site has {number(run.sites.degree.mean())} on average. See supply.price."
    )


def _why_no_channels(run: Run) -> str:
    offers, auction = run.rounds.sellers[run.rounds.bidders > 0], run.scenario.auction
    if (offers == 0).mean() > 0.5:
        return "Sites bid, but mostly while no seller offered. See bidding.spare_below and supply.lessors."
    changed = any(event.kind == "policy" for event in run.scenario.events)
    if changed or auction.mechanism not in ("da2", "tdsa", "trust"):
        return "Sites bid and sellers offered, but the mechanism seldom found prices that covered the asks."
    if auction.reserve is not None:
        return "Either the asks lay above auction.reserve, or the revenue did not cover the sellers' price."
    if (offers <= 1).mean() > 0.5:
        return "Only one seller offered at a time. Without auction.reserve, the dearest seller never sells."
    alone = int((run.sites.degree == 0).sum())
    return (
        "Buyers pay only where they have rivals, and that revenue did not cover the price of a channel for "
        "the whole area."
        + f" Of {counted(len(run.sites), 'site')}, {alone:,} conflict with no other." * (alone > 0)
        + ' With supply.scope = "site" a channel is bought only where it is needed.'
    )
