"""A run's report.html."""

from pathlib import Path

import numpy as np
import pandas as pd

from market.auction.graph import ConflictGraph
from market.reports.charts.style import PARTS
from market.reports.page import Figure, Listing, Report, Section, Table
from market.reports.runs import plots
from market.reports.runs.digests import Waits, building_put_off, digest_scores, digest_waits
from market.reports.runs.story import story, title
from market.reports.runs.trades import trades_sections
from market.reports.runs.years import years_sections
from market.reports.site_map import SiteMap
from market.results.run import Run
from market.scenario.loading import bundled_scenarios, read_toml
from market.scenario.scenario import Scenario
from market.scenario.units import format_duration
from market.wording import cause_name, counted, fine_share, in_money, money, number, share


def write_run_report(run: Run, path: Path) -> Path:
    return run_report(run).write(path)


def run_report(run: Run) -> Report:
    s, waits = run.summary, digest_waits(run)
    sections = [*_maps(run), _demand(run)]
    if s["rounds"]:
        sections += [_welfare(run), _handoffs(run), _reputation(run), _waits(run, waits)]
    sections += [_bound(run), _settings(run)] if "bounds" in run.tables else [_settings(run)]
    whole = [name for name in ("sites", "providers", "trades", "years", "timeline") if name in run.tables]
    data = {"summary": pd.DataFrame([s])} | {name: run.table(name) for name in whole}
    return Report(title(run), story(run, waits), sections, _tiles(run), run.notes, data, run.provenance)


def _tiles(run: Run) -> dict[str, str]:
    s, currency = run.summary, run.scenario.currency
    lost = {} if s.get("lost") is None else {"Traffic lost": fine_share(s["lost"], s["demand"])}
    if not s["rounds"]:
        known = s.get("total_cost") is not None
        return ({"Total cost": money(s["total_cost"], currency)} if known else {}) | lost
    return {
        "Welfare": money(s["welfare"], currency),
        **lost,
        "Rounds that traded": share(s["trading_rounds"], s["rounds"]),
        "Handoffs": number(s["handoffs"]),
        "Anomalies": number(s["anomalies"]),
        "Dropped bids": number(s["merge_drops"]),
        "Longest wait": f"{s['longest_wait_hours']:,.1f} h",
    }


def _maps(run: Run) -> list[Section]:
    sites = run.sites
    ends = [pd.Index(sites.site).get_indexer(run.conflicts[end]) for end in ("site", "other")]
    graph = ConflictGraph.from_edges(len(sites), np.column_stack(ends))
    site_map = SiteMap(graph, None if sites.x.isna().all() else sites[["x", "y"]].to_numpy())
    subgraph, hours = sites.subgraph.to_numpy(), sites.longest_wait_hours.round(1)
    details = {
        "site": sites.site,
        "provider": sites.provider,
        "subgraph": subgraph,
        "conflicts": sites.degree,
        "rounds bid": sites.rounds_bid,
        "rounds won": sites.rounds_won,
        "longest wait (h)": hours,
    }
    colours = _colour_apart(graph, subgraph)
    used, colours = np.unique(colours, return_inverse=True)
    names = [_subgraphs(np.unique(subgraph[colours == colour])) for colour in range(len(used))]
    parts = site_map.chart("subgraph", colours, details, names=names, colours=PARTS, subgraph=subgraph)
    waits = site_map.chart("longest wait (hours)", hours, details, ringed=("starved", sites.starved))
    text = (
        f"{counted(len(sites), 'site')} have {counted(len(run.conflicts), 'conflict')}, "
        f"{sites.degree.mean():.1f} per site. They fall into "
        f"{counted(sites.subgraph.nunique(), 'subgraph')}, and "
        f"{share(sites.cut_degree.sum(), sites.degree.sum())} of the conflicts lie on the cut between them."
    )
    figures = [
        Figure(
            "Subgraphs",
            parts,
            "Each dot is a site, and lines join sites that conflict. The colours are subgraphs, not "
            "operators, and those far apart may share one. The merge can only drop a site on the cut. "
            + site_map.caption,
        ),
        Figure(
            "Longest wait",
            waits,
            f"The darker a site, the longer it once waited. Ringed sites starved. {site_map.caption}",
        ),
    ]
    who = {name: details[name] for name in ("site", "provider")}
    of_rounds = [*trades_sections(run, site_map, who), Section("Map", [text, *figures])]
    return [*years_sections(run, site_map, who), *of_rounds * bool(run.summary["rounds"])]


def _subgraphs(numbers: np.ndarray) -> str:
    more = f" and {len(numbers) - 2:,} more" if len(numbers) > 3 else ""
    return f"subgraph{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[: 2 if more else 3]))}{more}"


def _colour_apart(graph: ConflictGraph, subgraph: np.ndarray) -> np.ndarray:
    """A colour for each site's subgraph that those it touches do not have, as far as the colours last."""
    touching = ConflictGraph.from_edges(subgraph.max() + 1, subgraph[graph.edges()])
    colours, count = np.full(len(touching), -1), len(PARTS)
    for part in range(len(touching)):
        taken = set(colours[touching.neighbours(part)].tolist())
        colours[part] = min((np.arange(count) + part) % count, key=taken.__contains__)
    return colours[subgraph]


def _demand(run: Run) -> Section:
    s = run.summary
    text = (
        f"Sites were asked for {s['demand']:,.0f} GB. With no market, "
        f"{fine_share(s['unserved'], s['demand'])} of it would have been lost to congestion."
    )
    figures = [
        Figure(
            "Demand",
            plots.demand(run),
            "The upper line is the traffic of all sites. The lower is the part that their own channels could "
            "not carry with no market.",
        )
    ]
    if not s["rounds"]:
        return Section("Demand", [text, *figures])
    if s.get("lost") is not None:
        text += f" With the market, {fine_share(s['lost'], s['demand'])} was."
        caption = "The gap between the lines is the traffic that the market saved, after what faults took."
        if building_put_off(run) > 0:
            caption += " Operators that lease also build less, so the market may lose more than no market."
        if s["built"]:
            plans = run.scenario.investment
            first = format_duration(plans.review + plans.lead_time)
            caption += f" Nothing is on order at the start, so the first steps come together, after {first}."
        figures.append(Figure("Traffic lost", plots.lost(run), caption))
    figures += [
        Figure(
            "Leases",
            plots.leases(run),
            "One channel can be leased to many sites that do not conflict. The further the leases stand "
            "above the channels, the more each channel is reused.",
        ),
        Figure(
            "The average day",
            plots.average_day(run),
            "Each hour of the day, averaged over the run. Bids are only counted in hours with a round. A "
            "site may hold several leases, so there can be more leases than bidders.",
        ),
    ]
    return Section("Demand and leases", [text, *figures])


def _welfare(run: Run) -> Section:
    s, providers, currency = run.summary, run.providers, run.scenario.currency
    others = {"building put off": "build_saved", "roaming fees saved": "roaming_saved"}
    accounts = pd.DataFrame(
        {
            "provider": providers.provider,
            "sites": providers.sites,
            "rounds bid": providers.rounds_bid,
            "rounds sold": providers.rounds_sold,
            "traffic": providers.traffic_gained - providers.traffic_forgone - providers.fault_loss,
            **{
                name: providers[key].round(6)
                for name, key in others.items()
                if key in providers and providers[key].round(6).any()
            },
            "paid": providers.paid,
            "received": providers.received,
            "costs": providers.handoff_cost + providers.holding_cost,
            "gain": providers.gain,
        }
    )
    accounts = accounts.rename(columns={name: in_money(name, currency) for name in accounts.columns[4:]})
    kept = s["revenue"] - s["seller_payments"] - s["auction_cost"]
    text = (
        f"Providers gained {money(providers.gain.sum(), currency)} and the auctioneer {money(kept, currency)}"
        f", which add up to the welfare of {money(s['welfare'], currency)}. A GB served is worth "
        f"{money(run.scenario.demand.value, currency)} on average."
    )
    caption = "“Traffic” is the value carried beyond that with no market. Costs are handoffs and holding."
    reading = (
        "Read it from the top. The first bar is the value of the traffic that sites carried, and would have "
        "lost with no market. Each further bar starts where the one above it ends, and a red one takes some "
        "away. The welfare is what remains."
    )
    if building_put_off(run):
        reading += (
            " Building put off is how much less operators spent on capacity than with no market. Traffic is "
            "given up where a site sold a channel, or had built less."
        )
    blocks: list[Figure | Table] = [
        Figure("From traffic to welfare", plots.welfare(run), reading),
        Table("Providers' accounts", accounts, caption),
    ]
    return Section("Where the welfare went", [text, *blocks])


def _handoffs(run: Run) -> Section:
    s = run.summary
    vacating = s.get("handoffs_vacating", 0)
    sellers = f" Sellers' sites left or retook one {counted(vacating, 'time')}." * bool(vacating)
    text = (
        f"Sites gained a channel {counted(s['handoffs_gained'], 'time')}, lost one "
        f"{counted(s['handoffs_lost'], 'time')} and changed {counted(s['handoffs_changed'], 'time')}."
        f"{sellers} All that cost {money(s['handoff_cost'], run.scenario.currency)}."
    )
    caption = "The kinds are stacked, so the top edge is all handoffs."
    caption += " “Vacating” is a seller's site leaving a channel or taking it back." * bool(vacating)
    return Section("Handoffs", [text, Figure("Handoffs by kind", plots.handoffs(run), caption)])


def _reputation(run: Run) -> Section:
    s = run.summary
    text = (
        f"There were {counted(s['anomalies'], 'anomaly', 'anomalies')}, which cost their victims "
        f"{money(s['fault_loss'], run.scenario.currency)}, and "
        f"{counted(s['false_reports'], 'false report')}. Of "
        f"{counted(s['verdicts'], 'verdict')} against someone, {s['wrong_verdicts']:,} blamed the wrong one."
    )
    scores = digest_scores(run)
    if (scores.lowest == 1).all():
        return Section("Reputation", [text, "Every score stayed at 1."])
    caption = (
        "Each line is a group's mean score, and its band holds the middle 80% of the sites. Providers are "
        "scored apart, as sellers. The further the careless fall below the careful, the better the scores "
        "tell them apart. Those who reformed still count as careless."
    )
    return Section(
        "Reputation",
        [text, Figure("Scores of the careless and the careful", plots.scores(run, scores), caption)],
    )


def _waits(run: Run, waits: Waits) -> Section:
    s = run.summary
    if not waits.count:
        return Section("Waits", ["No site bid without winning."])
    fairness = "" if s["fairness"] is None else f" The fairness across sites is {s['fairness']:.2f}."
    text = (
        f"Of {counted(waits.count, 'wait')}, {share(waits.won, waits.count)} ended in a win and "
        f"{s['open_waits']:,} were open at the end. In the rest, the site stopped bidding.{fairness}"
    )
    outcomes = ["rounds_bid", "rounds_won", "outbid", "priced_out", "merge_drops", "no_trade", "no_supply"]
    columns = ["site", "provider", "degree", *outcomes, "longest_wait_hours"]
    worst = run.sites.nlargest(15, "longest_wait_hours").filter(columns)
    caption = (
        "Each bar adds up the hours of all waits of that length. A wait has the colour of the cause that "
        "lost it most bids: outbid, priced out, dropped, no trade or no supply."
    )
    counts = "The columns from “outbid” to “no supply” count the bids that a site lost in that way."
    figure = Figure("Time spent waiting, by the wait's length and main cause", plots.waits(waits), caption)
    return Section(
        "Waits",
        [text, figure, Table("The longest waits", worst.rename(columns=cause_name), counts)],
    )


def _bound(run: Run) -> Section:
    reached = share(run.bounds.efficiency.sum(), run.bounds.bound.sum())
    text = f"Over {counted(len(run.bounds), 'sampled round')}, efficiency came to {reached} of the LP bound."
    return Section("Against the bound", [text])


def _settings(run: Run) -> Section:
    return Section("Settings", [Listing(shareable(run.scenario).toml())])


def shareable(scenario: Scenario) -> Scenario:
    """With file names alone, and without a bundled description, which its settings may have outgrown."""
    if scenario.description in (read_toml(path).get("description") for path in bundled_scenarios().values()):
        scenario = scenario.model_copy(update={"description": ""})
    return scenario.with_files({key: Path(file.name) for key, file in scenario.files().items()})
