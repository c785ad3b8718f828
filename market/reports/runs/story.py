"""What happened in a run, in plain words."""

from collections.abc import Iterator
from functools import partial

from market.reports.runs.digests import Waits, building_put_off
from market.results.diagnosis import why_quiet
from market.results.run import Run
from market.scenario.policy import AuctionSettings
from market.scenario.timetable import policies
from market.scenario.units import HOUR, YEAR, format_duration
from market.wording import CAUSES, counted, fine_share, money, share

_MECHANISMS = {
    "da2": "DA²",
    "tdsa": "TDSA",
    "trust": "TRUST",
    "district": "District",
    "clock": "The clock auction",
    "optimum": "The optimum",
}


def title(run: Run) -> str:
    return (
        f"{run.scenario.name}: {counted(len(run.sites), 'site')} over {length(run)}, seed {run.scenario.seed}"
    )


def length(run: Run) -> str:
    hours = run.summary["hours"]
    if hours and not hours * HOUR % YEAR:
        return counted(hours * HOUR / YEAR, "year")
    return counted(hours / 24, "day") if hours >= 24 else counted(hours, "hour")


def headlines(run: Run) -> list[tuple[str, str]]:
    s, auction = run.summary, run.scenario.auction
    amount = partial(money, currency=run.scenario.currency)
    if not s["rounds"]:
        total = [] if s.get("total_cost") is None else [("total cost", amount(s["total_cost"]))]
        return [("rounds", "none, so there was no market"), *_of_the_world(run), *total]
    between = f"rounds {_schedule(auction)}" if auction.has_short_rounds else "no rounds"
    term = [("term", f"{format_duration(auction.term)}, with {between} in between")]
    return [
        ("rounds", f"{s['rounds']:,}, of which {share(s['trading_rounds'], s['rounds'])} traded"),
        *term * (auction.term > 0 and not _policy_changes(run)),
        ("welfare", f"{amount(abs(s['welfare']))} {_more(s['welfare'])} than with no market"),
        *_of_the_world(run),
        ("payments", f"{amount(s['revenue'])} from buyers, {amount(s['seller_payments'])} to sellers"),
        ("handoffs", f"{s['handoffs']:,}, costing {amount(s['handoff_cost'])}"),
        ("anomalies", f"{s['anomalies']:,}, with {counted(s['verdicts'], 'verdict')} against someone"),
        ("dropped bids", f"{s['merge_drops']:,}"),
        (
            "longest wait",
            f"{counted(s['longest_wait'], 'round')}; {counted(s['starved_sites'], 'site')} starved",
        ),
    ]


def _more(difference: float) -> str:
    return "more" if difference >= 0 else "less"


def _of_the_world(run: Run) -> Iterator[tuple[str, str]]:
    """What there is to tell with or without rounds. Earlier releases did not record it."""
    s, currency = run.summary, run.scenario.currency
    if s.get("lost") is not None:
        lost, alone = (fine_share(s[name], s["demand"]) for name in ("lost", "unserved"))
        yield "traffic lost", lost + f", against {alone} with no market" * bool(s["rounds"])
    if (saved := building_put_off(run)) or s.get("built"):
        against = f", which is {money(abs(saved), currency)} {_more(-saved)} than with no market" * bool(
            saved
        )
        yield (
            "capacity built",
            f"{counted(s['built'], 'step')}, costing {money(s['build_cost'], currency)}{against}",
        )
    if s.get("roamed"):
        yield "roaming", f"{fine_share(s['roamed'], s['demand'])} of the traffic"


def story(run: Run, waits: Waits) -> list[str]:
    told = [f"{name.capitalize()}: {text}." for name, text in _of_the_world(run)]
    of_rounds = [_trade(run), _starvation(run, waits), _reputation(run)] * bool(run.summary["rounds"])
    paragraphs = [
        _verdict(run),
        " ".join(told),
        " ".join([*of_rounds, *_radio(run)]),
        "This is one seed, and the default capacities, costs and faults are assumptions. Compare over many "
        "seeds before you draw a conclusion from a difference between runs.",
    ]
    return list(filter(None, paragraphs))


def quiet(run: Run) -> str | None:
    """For a market that hardly traded: that it did, and why."""
    reason = why_quiet(run)
    return reason and f"{'Little' if run.summary['trading_rounds'] else 'Nothing'} was traded. {reason}"


def yardstick(run: Run) -> str:
    """For a run under the optimum, which nobody should take for an auction's result."""
    scenarios = [run.scenario, *(later for _, later in policies(run.scenario))]
    used = run.summary["rounds"] and any(each.auction.mechanism == "optimum" for each in scenarios)
    return (
        "The optimum is a yardstick, not an auction: it is not truthful, so bidders would lie to it."
        * bool(used)
    )


def _verdict(run: Run) -> str:
    s, amount = run.summary, partial(money, currency=run.scenario.currency)
    if not s["rounds"]:
        known = s.get("total_cost") is not None
        cost = f" The total cost was {amount(s['total_cost'])}." if known else ""
        return f"No round was held, so there was no market, and the welfare is 0.{cost}"
    if not s["trading_rounds"]:
        return f"{quiet(run) or 'Nothing was traded.'} The rounds cost {amount(s['auction_cost'])}."
    welfare, gained, put_off = s["welfare"], s["traffic_gained"], max(building_put_off(run), 0)
    good = f"Leased channels carried traffic worth {amount(gained)}"
    costs = "the costs of leasing"
    if s.get("built") or put_off or s.get("roamed"):
        good = (
            f"It saved traffic worth {amount(gained)}"
            + f" and put off building worth {amount(put_off)}" * bool(put_off)
        )
        costs = "the traffic given up and the other costs"
    verdict = (
        f"The market left everyone together {amount(abs(welfare))} {'better' if welfare >= 0 else 'worse'} "
        f"off than no market. {good}, and {costs} took {share(gained + put_off - welfare, gained + put_off)} "
        "of that."
    )
    return " ".join(filter(None, [verdict, quiet(run), yardstick(run)]))


def _policy_changes(run: Run) -> bool:
    return any(event.kind == "policy" for event in run.scenario.events)


def _schedule(auction: AuctionSettings) -> str:
    if auction.trigger == "periodic":
        return f"every {format_duration(auction.interval)}"
    if auction.trigger == "hybrid":
        return f"on demand and at least every {format_duration(auction.max_gap)}"
    return "on demand"


def policy(run: Run) -> str:
    rounds, auction = run.summary["rounds"], run.scenario.auction
    if not rounds:
        return "No round was held"
    if _policy_changes(run):
        return f"Under a policy that changed along the way, there were {counted(rounds, 'round')}"
    ran = f"{_MECHANISMS.get(auction.mechanism, auction.mechanism)} ran {counted(rounds, 'time')}"
    if not auction.term:
        return f"{ran}, {_schedule(auction)}"
    between = f" and rounds {_schedule(auction)} in between" * auction.has_short_rounds
    return f"{ran}, with a term round every {format_duration(auction.term)}{between}"


def _trade(run: Run) -> str:
    s = run.summary
    return (
        f"{policy(run)}, and {share(s['trading_rounds'], s['rounds'])} of the rounds traded. On average "
        f"sites held {counted(s['lease_hours'] / (s['hours'] or 1), 'lease')} between them."
    )


def _starvation(run: Run, waits: Waits) -> str:
    if (longest := waits.longest) is None:
        return "No site had to wait."
    site = f"site {longest.site}" if longest.site.isdecimal() else longest.site
    still_open = ", still open at the end" if longest.ended == "open" else ""
    return (
        f"{counted(run.summary['starved_sites'], 'site')} starved, waiting "
        f"{format_duration(run.scenario.starvation.threshold)} or more at a stretch. The longest wait was "
        f"{counted(longest.hours, 'hour')} at {site}{still_open}, "
        f"mostly through {CAUSES[longest.cause]}."
    )


def _reputation(run: Run) -> str:
    s, scores = run.summary, run.sites.groupby("careless").reputation.mean()
    faults = f"Faults caused {counted(s['anomalies'], 'anomaly', 'anomalies')}"
    if len(scores) < 2 or (run.sites.reputation == 1).all():
        return f"{faults}."
    return (
        f"{faults}; careless sites ended with a mean score of {scores[True]:.2f}, "
        f"and the rest with {scores[False]:.2f}."
    )


def _radio(run: Run) -> Iterator[str]:
    s = run.summary
    if s.get("incumbents"):
        evictions = counted(s["evictions"], "lease")
        yield f"Incumbents arrived {counted(s['incumbents'], 'time')}, and {evictions} had to end early."
    if s.get("over_limit") is not None:
        yield (
            f"Honest sites on a shared channel together broke the radio limit in {share(s['over_limit'], 1)} "
            f"of the lease-hours. They would cost traffic worth "
            f"{money(s['interference_loss'], run.scenario.currency)}, which the welfare leaves out."
        )
