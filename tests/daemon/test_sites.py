"""What is said of one site."""

from pathlib import Path

import pandas as pd
import pytest

import market
from market.daemon.refusals import Refusal
from market.daemon.workers.sites import account

COLUMNS = "site provider subgraph rounds_won merge_drops no_supply blocked_hours"
SITES = pd.DataFrame(
    [
        ("Quay", "A", 0, 1, 2, 5, 0.0),
        ("Quay north", "A", 0, 3, 0, 0, 9.0),  # Its own operator's, so it cannot have kept anything from it.
        ("Bridge", "B", 0, 4, 0, 0, 2.0),
        ("Mill", "B", 1, 6, 0, 0, 7.0),
        ("Far", "B", 1, 8, 0, 0, 50.0),
    ],
    columns=COLUMNS.split(),
).assign(rounds_bid=8, starved=True, longest_wait_hours=20.0)
CONFLICTS = pd.DataFrame({"site": ["Quay", "Quay", "Mill"], "other": ["Quay north", "Bridge", "Quay"]})


def test_only_neighbours_that_could_have_stood_in_its_way_are_named():
    told = account(SITES, CONFLICTS, "Quay")
    assert told["story"] == "It starved: its longest wait was 20 hours. It bid in 8 rounds, and won in 1."
    assert [(cause["name"], cause["bids"]) for cause in told["causes"]] == [("no supply", 5), ("dropped", 2)]
    keepers, winners = ([site["name"] for site in group["sites"]] for group in told["in_the_way"])
    assert keepers == ["Mill", "Bridge"] and winners == ["Mill"]


def test_the_runs_of_earlier_releases_can_be_asked():
    folders = [file.parent for file in (Path(__file__).parents[1] / "fixtures").glob("**/sites.parquet")]
    assert {"format-1", "format-2"} <= {part for folder in folders for part in folder.parts}
    for run in map(market.load, folders):
        site = run.sites.loc[(run.sites.rounds_bid - run.sites.rounds_won).idxmax()]
        causes = account(run.sites, run.conflicts, site.site)["causes"]
        assert sum(cause["bids"] for cause in causes) == site.rounds_bid - site.rounds_won


def test_a_part_of_a_name_is_enough_if_only_one_site_has_it():
    assert [account(SITES, CONFLICTS, name)["name"] for name in ("quay ", "NORTH")] == ["Quay", "Quay north"]
    with pytest.raises(Refusal, match=r"2 sites .* Quay, Quay north"):
        account(SITES, CONFLICTS, "qua")
