"""Data frames in place of files."""

import pandas as pd
import pytest
import shapely

import market
from market.network.build import build_network
from market.scenario.sites import SiteSettings
from tests.inputs.samples import CLEAN, LOADS, TOWERS, assert_the_towers, save

FRAME = pd.DataFrame(TOWERS, columns=["id", "operator", "latitude", "longitude"])
LONG = LOADS.rename_axis(index="time", columns="cell").stack().rename("traffic")
SITES = {
    "plain": FRAME,
    "ids in the index": FRAME.set_index("id"),
    "ids in an unnamed index": FRAME.set_index("id").rename_axis(None),
    "filtered": FRAME.set_axis([3, 9, 10, 11, 40]),
    "categories and mixed cells": FRAME.astype({"operator": "category"}).assign(x=[1, "a", None, 2.5, []]),
    "shapes": FRAME[["id", "operator"]].assign(geometry=shapely.points(FRAME.longitude, FRAME.latitude)),
}
TRACES = {
    "wide": LOADS,
    "with a zone": LOADS.tz_localize("Asia/Tokyo"),
    "periods": LOADS.to_period("h"),
    "times across": LOADS.T,
    "long": LONG.reset_index(),
    "a series": LONG,
}


@pytest.mark.parametrize("form", SITES)
def test_a_frame_of_sites(form):
    reading = market.sites(SITES[form])
    assert_the_towers(reading)
    assert reading.sites.site.tolist() == FRAME.id.tolist()


@pytest.mark.parametrize("form", TRACES)
def test_a_frame_of_traffic(form):
    loads = market.traffic(TRACES[form].head(24) if form == "a series" else TRACES[form]).loads
    assert loads.to_dict() == LOADS.head(12 if form == "a series" else 72).to_dict()


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (FRAME[:0], "is empty"),
        (FRAME.set_axis(["id", "id", "lat", "lon"], axis=1), "two columns called 'id'"),
        (FRAME[["id", "operator"]], "^The data frame: no position"),
        ([1, 2], "not a list"),
    ],
)
def test_what_is_wrong_with_a_frame_is_said(given, cause):
    with pytest.raises(market.InputError, match=cause):
        market.sites(given)


def test_a_network_has_the_files_own_degrees():
    network = build_network(SiteSettings(file=save(CLEAN)))
    assert network.coordinates.tolist() == [list(tower[2:]) for tower in TOWERS]
    assert build_network(SiteSettings(file=save("x,y\n0,0\n700,100\n"))).coordinates is None
