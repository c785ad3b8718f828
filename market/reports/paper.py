"""The report.html of the paper's evaluation."""

from collections.abc import Mapping

import pandas as pd

from market.evaluation.results import Evaluation
from market.evaluation.wording import NAMES, VERDICTS, answer, readable_ratios, readable_shares
from market.reports.charts.categories import bars
from market.reports.charts.style import COLOURS
from market.reports.page import Block, Figure, Report, Section, Table

_METRICS = ("efficiency", "revenue", "utilization")
_EXPERIMENTS = {
    "cities": ("Cities (Fig. 6)", "", "Five sellers offer a channel in each city."),
    "sellers": ("Sellers (Fig. 7)", "sellers", "Each further seller joins those of the setting before."),
    "range": (
        "Density (Fig. 8)",
        "conflict range (m)",
        "A longer range leaves less room to reuse a channel.",
    ),
    "asks": ("Asks (Fig. 9)", "scale of the asks", "The asks and the reserve are scaled together."),
    "regions": (
        "Local sellers (Fig. 10)",
        "buyers that District admits",
        "Buyers are dealt at random into three regions. The paper does not say which regions its sellers "
        "cover; here each covers a random set of one to three, drawn anew every time.",
    ),
    "prior": (
        "Prior knowledge (section V)",
        "greatest error of the prior (%)",
        "The auctioneer has a guess at each bid, out by a uniform share of it, and forms its groups from "
        "the guesses.",
    ),
}
_METHOD = (
    "Bids are uniform from 0 to 100 and asks from 0 to 2,500, with a reserve of 2,500. Efficiency is the "
    "winning bids less the winning asks, revenue is what the buyers pay, and utilization is the number of "
    "winning buyers. All mechanisms and settings meet the same draws. TRUST, TDSA and District follow the "
    "paper's descriptions of them. The clock is not in the paper. Intervals cover the chance in the draws, "
    "not the choice of towers."
)


def paper_report(paper: Evaluation) -> Report:
    summary, means, ratios, trends = paper.summary, paper.means, paper.ratios, paper.trends
    mechanisms = enumerate(means["mechanism"].unique())
    colours = {NAMES.get(name, name): COLOURS[k % len(COLOURS)] for k, name in mechanisms}
    sections = [
        Section("Findings", [Table("The paper's findings, tested here", trends.rename(columns=str.title))])
    ]
    for name, rows in means.groupby("experiment", sort=False):
        sections.append(_experiment(name, rows, ratios[ratios["experiment"] == name], colours))
    cities = pd.DataFrame(summary["cities"])[["city", "sites", "mean_degree"]]
    cities.columns = ["City", "Sites", "Conflicts per site"]
    first = f"Every experiment but the first uses {cities['City'][0]}. The seed is {summary['seed']}."
    sections.append(Section("Method", [_METHOD, Table("Cities", cities, first), Table("All means", means)]))
    title = "The evaluation of DA², repeated"
    return Report(
        title, answer(summary, ratios, trends), sections, notes=summary["notes"], data=paper.tables()
    )


def _experiment(name: str, means: pd.DataFrame, ratios: pd.DataFrame, colours: Mapping[str, str]) -> Section:
    title, axis, text = _EXPERIMENTS[name]
    subject = title.partition(" (")[0]
    blocks: list[Block] = [text]
    for metric in _METRICS:
        rows = means[means["metric"] == metric]
        by = [NAMES.get(mechanism, mechanism) for mechanism in rows["mechanism"]]
        chart = bars(
            axis, metric, rows["setting"], rows["mean"], rows["low"], rows["high"], by=by, colours=colours
        )
        caption = "Each bar is a mechanism's mean, and the line on it is its 95% confidence interval."
        blocks.append(Figure(f"{subject}: {metric}", chart, caption, small=True))
    if name == "cities":
        caption = "No allocation can beat the bound, whatever its prices. On the first 200 draws at most."
        blocks.append(Table("Efficiency, in percent of the bound", readable_shares(means), caption))
    return Section(
        title,
        [*blocks, Table(f"{subject}: our ratios beside the paper's", readable_ratios(ratios), VERDICTS)],
    )
