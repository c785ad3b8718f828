"""The report.html of the paper's evaluation."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from market.evaluation.wording import NAMES, VERDICTS, answer, readable_ratios, readable_shares
from market.reports import page
from market.reports.page import Figure, Section, Table, label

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


def write_report(
    path: Path, summary: Mapping[str, Any], means: pd.DataFrame, ratios: pd.DataFrame, trends: pd.DataFrame
) -> Path:
    colours = {
        name: page.COLOURS[k % len(page.COLOURS)] for k, name in enumerate(means["mechanism"].unique())
    }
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
    return page.write_page(path, title, answer(summary, ratios, trends), sections, notes=summary["notes"])


def _experiment(name: str, means: pd.DataFrame, ratios: pd.DataFrame, colours: Mapping[str, str]) -> Section:
    title, axis, text = _EXPERIMENTS[name]
    figure = Figure(f"{title.partition(' (')[0]}: means with 95% intervals", _bars(means, axis, colours))
    blocks: list[str | Figure | Table] = [text, figure]
    if name == "cities":
        caption = "No allocation can beat the bound, whatever its prices. On the first 200 draws at most."
        blocks.append(Table("Efficiency, in percent of the bound", readable_shares(means), caption))
    return Section(
        title, [*blocks, Table("Our ratios beside the paper's", readable_ratios(ratios), VERDICTS)]
    )


def _bars(means: pd.DataFrame, axis: str, colours: Mapping[str, str]) -> go.Figure:
    """The three metrics side by side, as the paper has them."""
    plot = make_subplots(cols=len(_METRICS), horizontal_spacing=0.08, figure=page.new_plot())
    for column, metric in enumerate(_METRICS, 1):
        for mechanism, rows in means[means["metric"] == metric].groupby("mechanism", sort=False):
            whiskers = {"array": rows["high"] - rows["mean"], "arrayminus": rows["mean"] - rows["low"]}
            plot.add_bar(
                x=rows["setting"].map(label),
                y=rows["mean"],
                error_y=whiskers | {"thickness": 1, "width": 0, "color": "#1c2530"},
                name=label(NAMES.get(mechanism, mechanism)),
                marker_color=colours[mechanism],
                legendgroup=mechanism,
                showlegend=column == 1,
                row=1,
                col=column,
            )
        plot.update_yaxes(title=metric, row=1, col=column)
    return plot.update_xaxes(title=axis, type="category")
