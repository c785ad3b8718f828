"""What happened in a run, in plain words."""

from collections.abc import Iterator

from market.reports.runs.digests import Waits
from market.results.diagnosis import why_quiet
from market.results.run import Run
from market.scenario.policy import AuctionSettings
from market.scenario.units import format_duration
from market.wording import CAUSES, counted, number, share

_MECHANISMS = {
    "da2": "DA²",
    "tdsa": "TDSA",
    "trust": "TRUST",
    "district": "District",
    "clock": "The clock auction",
}


def title(run: Run) -> str:
    hours = run.summary["hours"]
    span = counted(hours / 24, "day") if hours >= 24 else counted(hours, "hour")
    return f"{run.scenario.name}: {counted(len(run.sites), 'site')} over {span}, seed {run.scenario.seed}"


def headlines(run: Run) -> list[tuple[str, str]]:
    s = run.summary
    return [
        ("rounds", f"{s['rounds']:,}, of which {share(s['trading_rounds'], s['rounds'])} traded"),
        (
            "welfare",
            f"{number(abs(s['welfare']))} {'more' if s['welfare'] >= 0 else 'less'} than with no market",
        ),
        ("payments", f"{number(s['revenue'])} from buyers, {number(s['seller_payments'])} to sellers"),
        ("handoffs", f"{s['handoffs']:,}, costing {number(s['handoff_cost'])}"),
        ("anomalies", f"{s['anomalies']:,}, with {counted(s['verdicts'], 'verdict')} against someone"),
        ("dropped bids", f"{s['merge_drops']:,}"),
        (
            "longest wait",
            f"{counted(s['longest_wait'], 'round')}; {counted(s['starved_sites'], 'site')} starved",
        ),
    ]


def story(run: Run, waits: Waits) -> list[str]:
    return [
        _verdict(run),
        " ".join(filter(None, [_trade(run), _starvation(run, waits), _reputation(run), *_radio(run)])),
        "This is one seed, and the default capacities, costs and faults are assumptions. Compare over many "
        "seeds before you draw a conclusion from a difference between runs.",
    ]


def quiet(run: Run) -> str | None:
    """For a market that hardly traded: that it did, and why."""
    reason = why_quiet(run)
    return reason and f"{'Little' if run.summary['trading_rounds'] else 'Nothing'} was traded. {reason}"


def _verdict(run: Run) -> str:
    s = run.summary
    if not s["trading_rounds"]:
        return f"{quiet(run) or 'Nothing was traded.'} The rounds cost {number(s['auction_cost'])}."
    welfare, gained = s["welfare"], s["traffic_gained"]
    return (
        f"The market left everyone together {number(abs(welfare))} {'better' if welfare >= 0 else 'worse'} "
        f"off than no market. Leased channels carried traffic worth {number(gained)}, and the costs "
        f"of leasing took {share(gained - welfare, gained)} of that. {quiet(run) or ''}"
    ).strip()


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
    if _policy_changes(run):
        return f"Under a policy that changed along the way, there were {counted(rounds, 'round')}"
    name = _MECHANISMS.get(auction.mechanism, auction.mechanism)
    return f"{name} ran {counted(rounds, 'time')}, {_schedule(auction)}"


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
            f"of the lease-hours. They would cost traffic worth {number(s['interference_loss'])}, which the "
            "welfare leaves out."
        )
