"""Traces as the load of a run."""

import numpy as np
import pandas as pd
import pyarrow.compute
import pytest
from pytest import approx

import market
from market.network.build import build_network
from market.network.replay import build_replay
from market.scenario.sites import SiteSettings
from market.scenario.trace import TraceSettings
from market.scenario.units import DAY, HOUR, WEEK
from tests.inputs.samples import CLEAN, save

IDS = ["A1", "A2", "A3", "B1", "B2"]


def hourly(names, days=2, start="2024-03-13"):
    """From a Wednesday. The load is 1000 × (the series' place + 1), plus the hours since the start."""
    times = pd.date_range(start, periods=int(24 * days), freq="h", name="time")
    return pd.DataFrame(
        {name: 1000.0 * (n + 1) + np.arange(len(times)) for n, name in enumerate(names)}, times
    )


def replay(table, horizon=DAY, seed=1, sites=CLEAN, **settings):
    network = build_network(SiteSettings(file=save(sites, "sites.csv")))
    settings = {"file": save(table.to_csv()), "scale": 1.0} | settings
    return build_replay(TraceSettings(**settings), network, seed, horizon)


def series_of(made):
    return (made.loads(0, HOUR, 1)[0] // 1000).astype(int).tolist()


def test_series_join_sites_by_id_whatever_their_order_and_case():
    made = replay(hourly(["b2", "B1", "A3", "A2", "A1", "Z9"]))
    assert series_of(made) == [5, 4, 3, 2, 1] and made.first_weekday == 2
    assert "Joined 5 of 6 series to 5 of 5 sites by id." in made.notes


def test_the_cells_of_one_site_are_added_up():
    merged = replay(hourly([*IDS, "A1-5G"]), sites=CLEAN + "A1-5G,Öst Tel,53.35,-6.26\n")
    assert series_of(merged) == [7, 2, 3, 4, 5]
    cells = pd.concat({"x": hourly(IDS), "y": hourly(IDS)}, axis=1, names=["cell", "site"])
    assert series_of(replay(cells.stack(["site", "cell"]).rename("load"))) == [2, 4, 6, 8, 10]


def test_unrelated_series_are_dealt_out_by_seed():
    table = hourly([f"cell{n}" for n in range(8)])
    hands = [series_of(replay(table, seed=seed)) for seed in (1, 1, 2)]
    assert hands[0] == hands[1] != hands[2] and len(set(hands[0])) == 5
    assert series_of(replay(table.iloc[:, ::-1])) == hands[0]
    assert "Warning: Dealt 5 series out to 5 sites at random." in " ".join(replay(table).notes)
    with pytest.raises(market.InputError, match="has the id of a site"):
        replay(table, join="id")


def test_the_join_can_be_chosen_and_a_partial_one_is_said():
    assert series_of(replay(hourly(IDS), join="deal")) != [1, 2, 3, 4, 5]
    partial = replay(hourly(IDS[:3]))
    assert series_of(partial)[:3] == [1, 2, 3] and "2 other sites" in " ".join(partial.notes)
    by_chance = hourly(["A1", *"vwxyz"])
    assert "Only 1 site" in " ".join(replay(by_chance).notes)
    assert series_of(replay(by_chance, join="id"))[0] == 1


@pytest.mark.parametrize("step", [300, 1200, HOUR])
@pytest.mark.parametrize("every", ["7min", "1h", "1D"])
def test_any_step_carries_the_same_traffic(step, every):
    times = pd.date_range("2024-03-11", "2024-03-18", freq=every, inclusive="left", name="time")
    table = pd.DataFrame(np.random.default_rng(0).random((len(times), 5)), times, IDS)
    loads = replay(table, WEEK).loads(0, step, WEEK // step)
    by_minute = table.reindex(pd.date_range(times[0], periods=WEEK // 60, freq="min"), method="ffill")
    assert loads == approx(by_minute.to_numpy().reshape(len(loads), -1, 5).mean(axis=1))


def test_a_longer_run_needs_a_loop_which_repeats_whole_weeks():
    table = hourly(IDS, days=17)
    with pytest.raises(market.InputError, match=r"lasts 17d .* trace\.loop"):
        replay(table, 30 * DAY)
    made = replay(table, 30 * DAY, loop=True)
    assert made.loads(0, HOUR, 720)[:, 0] == approx(1000 + np.arange(720) % (14 * 24))
    assert "The run repeats the trace's first 2 weeks." in made.notes
    assert "weekdays drift" in " ".join(replay(hourly(IDS), None, loop=True).notes)


def test_a_run_starts_at_midnight_so_that_the_hours_are_the_traces_own():
    table = hourly(IDS, days=7, start="2024-03-13 15:00")
    assert (replay(table).loads(0, HOUR, 1)[0, 0], replay(table).first_weekday) == (1009, 3)
    assert replay(table, loop=True).loads(0, HOUR, 168)[:, 0] == approx(1000 + (np.arange(168) + 9) % 168)


def test_a_short_gap_is_bridged_and_a_long_one_gets_the_usual_load():
    table = hourly(IDS, days=3)
    table.iloc[5:7, 0] = table.iloc[8:20, 1] = np.nan
    made = replay(table)
    loads = made.loads(0, HOUR, 24)
    assert loads[5:7, 0] == approx([1005, 1006]) and loads[8:20, 1] == approx(2036 + np.arange(8, 20))
    assert "Filled 14 missing readings" in " ".join(made.notes)


def test_without_a_scale_the_sites_average_the_mean_load():
    assert replay(hourly(IDS), scale=None).means.mean() == approx(20)
    assert replay(hourly(IDS), scale=0.5).means[0] == approx(1023.5 / 2)


def test_a_run_carries_the_traces_traffic_and_repeats_from_its_folder():
    table = hourly(IDS)
    files = {"sites.file": save(CLEAN, "sites.csv"), "trace.file": save(table.to_csv())}
    run = market.run("downtown", set=files | {"horizon": "2d", "trace.scale": 0.01}, out="run", report=False)
    assert run.timeline.demand.tolist() == approx((0.01 * table.sum(axis=1)).tolist())
    for file in files.values():
        file.unlink()
    assert market.simulate("run/scenario.toml").summary == run.summary


def test_accented_ids_stay_composed_and_join(monkeypatch):
    # As Arrow does before version 26, so that the newest version shows the fault too.
    normalize = pyarrow.compute.utf8_normalize
    monkeypatch.setattr(pyarrow.compute, "utf8_normalize", lambda cells, form: normalize(cells, "NFD"))
    names = ["Kraków-1", "Kraków-2", "Kraków-3"]
    listed = "site,operator,lat,lon\n" + "".join(f"{id},Sieć,50.0{n}1,19.9\n" for n, id in enumerate(names))
    reading = market.sites(save(listed))
    assert (reading.sites.site.tolist(), list(reading.providers)) == (names, ["Sieć"])
    assert series_of(replay(hourly(names), sites=listed, join="id")) == [1, 2, 3]
