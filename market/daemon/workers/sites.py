"""One site's fate in a run, in words: its waits, why it lost its bids, and who stood in the way."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from market.daemon.refusals import Refusal
from market.daemon.settings import Settings
from market.errors import suggestion
from market.results.recording import Recording
from market.results.run import load_run
from market.results.standings import closing_tables
from market.wording import CAUSE_MEANINGS, cause_name, counted, number

LISTED = 5


def site_so_far(settings: Settings, recording: Recording, name: str) -> dict[str, Any]:
    tables = closing_tables(recording.simulation.market)
    told = account(tables["sites"].to_pandas(), tables["conflicts"].to_pandas(), name)
    return told | {"time": recording.simulation.state.now}


def site_at_the_end(settings: Settings, id: str, name: str) -> dict[str, Any]:
    run = load_run(settings.folder("run", id))
    return account(run.sites, run.conflicts, name)


def account(sites: pd.DataFrame, conflicts: pd.DataFrame, name: str) -> dict[str, Any]:
    sites = sites.rename(columns={"merge_drops": "dropped"})
    site = _find(sites, name)
    near = pd.concat(
        [conflicts.other[conflicts.site == site.site], conflicts.site[conflicts.other == site.site]]
    )
    lost = {cause: int(site[cause]) for cause in CAUSE_MEANINGS if site.get(cause)}
    lost = dict(sorted(lost.items(), key=lambda item: -item[1]))
    return {
        "name": site.site,
        "provider": site.provider,
        "story": " ".join([_story(site, lost), *_traffic(site)]),
        "causes": [
            {"name": cause_name(cause), "bids": bids, "meaning": CAUSE_MEANINGS[cause]}
            for cause, bids in lost.items()
        ],
        "in_the_way": list(_in_the_way(site, sites[sites.site.isin(near)], lost)),
    }


def _find(sites: pd.DataFrame, name: str) -> Any:
    """By its name, or else by a part that only one has, in any letter case."""
    folded, wanted = sites.site.str.casefold(), name.strip().casefold()
    for fits in (sites.site == name, folded == wanted, partly := folded.str.contains(wanted, regex=False)):
        if fits.sum() == 1:
            return sites[fits].iloc[0]
    if partly.any():
        raise Refusal(
            404, f"{partly.sum():,} sites have {name!r} in their name. {suggestion('', sites.site[partly])}"
        )
    raise Refusal(404, f"No site is named {name!r}. {suggestion(name, sites.site)}")


def _story(site: Any, lost: dict[str, int]) -> str:
    if not site.rounds_bid:
        return "It has not bid, so it has not waited."
    bids = f"It bid in {counted(site.rounds_bid, 'round')}, and won in {site.rounds_won:,}."
    if not lost:
        return f"{bids} It has not waited."
    wait = f"longest wait was {counted(site.longest_wait_hours, 'hour')}"
    return f"{'It starved: its' if site.starved else 'It has not starved: its'} {wait}. {bids}"


def _traffic(site: Any) -> Iterator[str]:
    if pd.notna(site.get("lost")):  # Earlier releases did not record it.
        hours = counted(site.short_hours, "hour")
        short = f"It was short of capacity for {hours}, and lost {number(site.lost)} GB."
        yield short if site.short_hours else "It was never short of capacity."
    if site.get("built"):
        yield f"It was given {number(site.capacity_added)} GB/h more, in {counted(site.built, 'step')}."


def _in_the_way(site: Any, neighbours: pd.DataFrame, lost: dict[str, int]) -> Iterator[dict[str, Any]]:
    """A run keeps each site's totals, and not who kept what from whom. The words must claim no more."""
    if "no_supply" in lost:
        # A site never leases its own operator's channels.
        keepers = neighbours[neighbours.provider != site.provider]
        text = "Neighbours that kept a channel while some site beside them, this or another, waited for it"
        yield from _ranked(text, keepers, "blocked_hours", " h")
    if "dropped" in lost:
        across = neighbours[neighbours.subgraph != site.subgraph]
        yield from _ranked("Neighbours in another subgraph, by the rounds they won", across, "rounds_won")
    if "outbid" in lost or "priced_out" in lost:
        yield from _ranked("Rivals among its neighbours, by the rounds they won", neighbours, "rounds_won")


def _ranked(text: str, sites: pd.DataFrame, column: str, unit: str = "") -> Iterator[dict[str, Any]]:
    rows = sites[sites[column] > 0].nlargest(LISTED, column)[["site", "provider", column]]
    listed = [
        {"name": name, "provider": provider, "value": value, "text": number(value) + unit}
        for name, provider, value in rows.itertuples(index=False)
    ]
    if listed:
        yield {"text": text, "sites": listed}
