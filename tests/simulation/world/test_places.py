import pytest

import market
from tests.simulation.worlds import small

WEST = {"outline": [[-9000, -9000], [0, -9000], [0, 9000], [-9000, 9000]]}
LOCAL = {
    "regions": {"middle": {"position": [0, 0], "radius": "600m"}, "west": WEST},
    "providers": {"Lessor 1": {"regions": ["west"]}, "Lessor 2": {"regions": ["middle"]}},
    "output.detail": "bids",
}


@pytest.fixture(scope="module")
def run():
    return small(LOCAL)


def test_a_site_belongs_to_the_first_region_that_holds_it(run):
    sites = run.sites
    middle = sites.x**2 + sites.y**2 <= 600**2
    assert (sites.region == "middle").equals(middle)
    assert (sites.region == "west").equals(~middle & (sites.x <= 0))


def test_a_local_channel_is_used_only_in_its_region_and_never_across_a_conflict(run):
    won = run.bids[run.bids.outcome == "won"].merge(run.sites[["site", "region"]].fillna("elsewhere"))
    regions = won.groupby("channel").region.agg(set)
    assert (regions["Lessor 1"], regions["Lessor 2"]) == ({"west"}, {"middle"})
    assert "elsewhere" in regions["Lessor 3"]
    pairs = run.conflicts.merge(won, on="site").merge(
        won, left_on=["other", "round"], right_on=["site", "round"]
    )
    across = pairs[pairs.region_x != pairs.region_y]
    assert len(across) and (across.channel_x != across.channel_y).all()


@pytest.mark.parametrize(
    "regions",
    [
        {},
        {"north": {"centre": [50.01, 8.0], "radius": "800m"}},
        {"north": {"polygon": [[50.005, 7.9], [50.005, 8.1], [50.1, 8.0]]}},
    ],
)
def test_regions_come_from_degrees_or_from_the_site_file(regions, tmp_path):
    column = "" if regions else "north"
    (tmp_path / "s.csv").write_text(f"id,lat,lon,operator,region\nup,50.01,8,A,{column}\ndown,50,8,A,south\n")
    settings = {"sites.file": tmp_path / "s.csv", "regions": regions, "providers.Lessor 1.regions": ["north"]}
    sites = market.simulate({"horizon": "1h"}, set=settings).sites
    assert dict(zip(sites.site, sites.region, strict=True)) == {"up": "north", "down": "south"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"providers.Lessor 1.regions": ["wets"]}, "Did you mean 'west'"),
        ({"regions.west.outline": [[0, 0], [900, 900], [900, 0], [0, 900]]}, "regions.west: its edges cross"),
        ({"regions.west.position": [0, 0]}, "regions.west: needs exactly one of"),
        ({"providers.Operater A.sells": False}, "Did you mean 'Operator A'"),
    ],
)
def test_bad_regions_and_providers_are_refused(changes, words):
    with pytest.raises(market.InputError, match=words):
        small(LOCAL | changes)
