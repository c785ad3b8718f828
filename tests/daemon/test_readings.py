"""A look at the inputs before anything runs."""

import market
from tests.daemon.daemons import SITES


def test_a_reading_is_what_market_sites_finds_and_leaves_nothing_behind(daemon, tmp_path):
    owners = ["operator", *["Eir"] * 10, *["Three"] * 15]
    rows = [f"{line},{owner}\n" for line, owner in zip(SITES.splitlines(), owners, strict=True)]
    (tmp_path / "towers.csv").write_text(text := "".join(rows) + "lost,,,Eir\n")
    changes = {"sites.file": daemon.upload("towers.csv", text), "sites.conflict_range": "250m"}
    before = daemon.get("/api/runs"), set(daemon.state.glob("*/*"))
    reading = daemon.post("/api/readings", scenario="city", set=changes)
    alone = market.sites(tmp_path / "towers.csv", conflict_range="250m")
    # A grid of five by five, in which only the nearest in a row or column conflict.
    assert (reading["sites"], reading["conflicts"]) == (25, 40)
    assert reading["operators"] == [{"name": "Three", "sites": 15}, {"name": "Eir", "sites": 10}]
    assert reading["map"]["coordinates"] == alone.sites[["latitude", "longitude"]].round(5).values.tolist()
    assert set(alone.notes) <= set(reading["notes"]) and "Skipped 1 row" in " ".join(reading["notes"])
    assert (daemon.get("/api/runs"), set(daemon.state.glob("*/*"))) == before
