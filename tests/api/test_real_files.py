"""Public site lists, traces and a graph, where they are at hand."""

import numpy as np
import pytest
from pytest import approx

import market
from market.scenario.demand import PROFILES, DemandSettings
from market.scenario.units import parse_duration

NETWORKS = {
    "sites/ireland_two_operators.csv": ({"centre": (53.346, -6.2607)}, [160, 107]),
    "sites/opencellid_us_mcc313.csv": ({"centre": (32.7476, -97.3353), "group": "position"}, [252]),
    "sites/opencellid_sf_verizon_lte.csv": ({"centre": (37.7855, -122.4158)}, [339]),
    "sites/opencellid_api_barbados.csv": ({"centre": (13.066, -59.552)}, [69, 8]),
    "sites/paris_antennes_relais.csv": ({"centre": (48.868, 2.3458)}, [199, 183, 146, 146]),
    "sites/arcep_2018_lambert93.csv": ({"centre": (843967, 6519347)}, [173, 148, 105, 59]),
    "sites/uke_poland_5g3600.xlsx": ({"centre": (52.2227, 21.0017)}, [64, 54, 23]),
    "sites/eua_optus_melbourne_cbd.csv": ({"centre": (-37.815, 144.963)}, [125]),
    "sites/ised_canada_maritimes.geojson": ({"centre": (46.0943, -64.8083)}, [23, 2, 1]),
    "graphs/miles250.col": ({}, [128]),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_a_real_network_has_its_known_count_and_runs_for_a_week(shared, name):
    file, (settings, counts) = shared / "data" / name, NETWORKS[name]
    reading = market.sites(file, **settings)
    # The known counts were made with another projection, which moves the box's edge a little.
    assert list(reading.providers.values()) == approx(counts, rel=0.01)
    run = market.simulate("downtown", set={"horizon": "7d", "sites": {"file": file, **settings}})
    assert run.sites.site.tolist() == reading.sites.site.tolist()
    assert run.summary["rounds"] == 7 * 96


def test_the_itu_trace_has_its_known_statistics_and_gives_the_defaults(shared):
    reading = market.traffic(shared / "data/traffic/itu_5g_energy_dataset.zip", where={"CellName": "Cell0"})
    known = [0.95, 0.29, 0.45, 0.09, 0.38, 1.3]
    assert reading.statistics["trace"][:6].tolist() == approx(known, abs=0.01)
    assert reading.statistics["model"][:6].tolist() == approx(known, rel=0.05)
    assert reading.profile == approx(PROFILES["measured"][0], abs=0.006)
    for key in ("spread", "noise", "noise_time", "correlation", "burst_rate", "burst_length", "burst_factor"):
        value = reading.demand[key]
        assert (parse_duration(value) if isinstance(value, str) else value) == approx(
            getattr(DemandSettings(), key), rel=0.1
        )


@pytest.mark.parametrize(
    ("name", "lacks", "series", "peak"),
    [
        ("kaggle_lte_5cells_hourly.csv", {}, 5, 20),
        ("barcelona_ElBorn.csv", {"value": "down"}, 1, 14),
        ("rangpur_enodeb_daily_wide.csv", {"year": 2020}, 563, 0),
    ],
)
def test_a_real_trace_asks_only_for_what_it_lacks_and_replays(shared, name, lacks, series, peak):
    file = shared / "data/traffic" / name
    for key in lacks:
        with pytest.raises(market.InputError, match=f"--{key}"):
            market.traffic(file)
    reading = market.traffic(file, **lacks)
    assert (reading.loads.shape[1], np.argmax(reading.profile)) == (series, peak)
    for demand in ({"demand": reading.demand}, {"trace": {"file": file, **lacks}}):
        run = market.simulate("downtown", set={"horizon": "1d", "sites.count": 50} | demand)
        assert run.timeline.demand.min() > 0


def test_milan_joins_by_id_with_no_settings(shared):
    milan = shared / "data/milan"
    files = {"sites.file": milan / "Coordinates_MILANO.zip", "trace.file": milan / "weekdays.csv"}
    join = market.check("city", set=files).join
    assert (join.series, join.sites) == (395, 138)
