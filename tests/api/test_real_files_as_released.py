"""Public files read just as they did in the first release, from which these fingerprints were taken."""

import hashlib

import pytest

import market
from market.network.traffic import read_trace
from market.scenario.trace import TraceSettings

SITES = {
    "sites/ireland_two_operators.csv": ((53.346, -6.2607), "d7573dbd6735"),
    "sites/opencellid_us_mcc313.csv": ((32.7476, -97.3353), "9921cb1f1bc6"),
    "sites/opencellid_sf_verizon_lte.csv": ((37.7855, -122.4158), "2862d35c4fd6"),
    "sites/opencellid_api_barbados.csv": ((13.066, -59.552), "4ad038cf5279"),
    "sites/paris_antennes_relais.csv": ((48.868, 2.3458), "172ffdcce29a"),
    "sites/arcep_2018_lambert93.csv": ((843967, 6519347), "a54539d95bc1"),
    "sites/uke_poland_5g3600.xlsx": ((52.2227, 21.0017), "1f79d3f0b0c3"),
    "sites/eua_optus_melbourne_cbd.csv": ((-37.815, 144.963), "f788ce91ba7c"),
    "sites/ised_canada_maritimes.geojson": ((46.0943, -64.8083), "c536e2e5c0a4"),
    "graphs/miles250.col": (None, "4998a7872b4d"),
}
TRACES = {
    "itu_5g_energy_dataset.zip": ({}, "34be7a659f84"),
    "kaggle_lte_5cells_hourly.csv": ({}, "4f51724fa73b"),
    "barcelona_ElBorn.csv": ({"value": "down"}, "777b5bb99516"),
    "rangpur_enodeb_daily_wide.csv": ({"year": 2020}, "82a67071e268"),
}


def fingerprint(*parts):
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def of_sites(file, centre):
    reading = market.sites(file, centre=centre)
    return fingerprint(reading.sites[["site", "provider"]].values.tolist(), reading.conflicts.values.tolist())


def of_trace(file, settings):
    trace = read_trace(file, TraceSettings(**settings))
    return fingerprint(trace.names, trace.start, trace.step, trace.values.astype("<f4").tolist())


@pytest.mark.parametrize("name", SITES)
def test_the_same_sites_operators_and_conflicts(shared, name):
    centre, known = SITES[name]
    assert of_sites(shared / "data" / name, centre) == known


@pytest.mark.parametrize("name", TRACES)
def test_the_same_series(shared, name):
    settings, known = TRACES[name]
    assert of_trace(shared / "data/traffic" / name, settings) == known
