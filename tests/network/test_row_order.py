"""Under the third reader, the order of a file's rows has no effect."""

import dataclasses
import json
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import market
from market.network.build import build_network
from market.scenario.loading import load_scenario
from market.scenario.sites import SiteSettings
from tests.inputs.samples import HOURS, save, trace, workbook
from tests.simulation.worlds import assert_same_results

TOWERS = Path(__file__).parent / "towers"


def run(changes, reader=3):
    settings = {"sites.reader": reader, "horizon": "1d", "auction.interval": "4h", "output.detail": "bids"}
    settings |= {"trace.reader": reader} if "trace.file" in changes else {}
    return market.simulate(load_scenario({"format": 2}, settings | changes))


def shuffled(rows, seed):
    return random.Random(seed).sample(rows, len(rows))


def lines(header, rows):
    return save("\n".join([*header, *(",".join(map(str, row)) for row in rows)]) + "\n")


def plain(value):
    """All that an object holds, to the last bit, in a form that compares."""
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        # Notes quote line numbers.
        return {name: plain(getattr(value, name)) for name in names if name not in ("notes", "account")}
    if isinstance(value, list):
        return list(map(plain, value))
    return (value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value


def network(file, reader=3, **settings):
    return build_network(SiteSettings(file=file, reader=reader, **settings))


def assert_order_has_no_effect(write, **settings):
    """`write` makes the file from a seed. The second reader shows that its order really changes."""
    first = plain(network(write(0), **settings))
    for seed in (1, 2, 3):
        assert plain(network(write(seed), **settings)) == first
    assert plain(network(write(0), 2, **settings)) != plain(network(write(1), 2, **settings))


def test_a_reversed_list_is_a_new_seed_only_under_the_older_readers():
    files = [{"sites.file": TOWERS / name} for name in ("towers.csv", "towers_reversed.csv")]
    one, other = map(run, files)
    assert one.summary["welfare"] > 0
    assert_same_results(one, other)
    assert run(files[0], 2).summary["welfare"] != run(files[1], 2).summary["welfare"]


COLUMNS = ["id", "operator", "lat", "lon", "region", "capacity", "range", "eirp_dbm", "height", "alias"]


def awkward_rows():
    """Shared masts, missing and repeated ids, spellings that tie, and rows of one site that disagree."""
    draws, rows = random.Random(5), []
    for mast in range(24):
        lat, lon = 53.34 + 0.002 * (mast // 4), -6.26 + 0.003 * (mast % 4)
        for twin, operator in enumerate([("Alfa", "ALFA"), ("Beta", "beta"), ("Alfa; Beta",) * 2][mast % 3]):
            name = "" if mast % 5 == 0 else "again" if mast % 7 == 1 else f"m{mast}{'ab'[twin]}"
            region = draws.choice(["North", "NORTH", "South", ""])
            amounts = [draws.choice(each) for each in ((20, 30, ""), (300, 450), (50, 55), (20, 30))]
            rows.append([name, operator, lat + 1e-9 * twin, lon, region, *amounts, f"x{mast}{twin}"])
    return rows + rows[:3]


def as_frame(rows):
    return pd.DataFrame(rows, columns=COLUMNS).astype(str)


def as_geojson(rows):
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [row[3], row[2]]},
            "properties": {k: v for k, v in zip(COLUMNS, row, strict=True) if v and k not in ("lat", "lon")},
        }
        for row in rows
    ]
    return save(json.dumps({"type": "FeatureCollection", "features": features}), "sites.geojson")


def as_layer(rows, name):
    write, frame = pytest.importorskip("pyogrio.raw").write, as_frame(rows)
    shapes = shapely.to_wkb(shapely.points(frame.pop("lon").astype(float), frame.pop("lat").astype(float)))
    Path(name).unlink(missing_ok=True)
    columns = [frame[title].to_numpy(object) for title in frame]
    write(name, shapes, columns, list(frame), geometry_type="Point", crs="EPSG:4326")
    return Path(name)


LISTS = {
    "csv": lambda rows: lines([",".join(COLUMNS)], rows),
    "workbook": lambda rows: workbook(sites=[COLUMNS, *rows]),
    "geojson": as_geojson,
    "geopackage": lambda rows: as_layer(rows, "sites.gpkg"),
    "shapefile": lambda rows: as_layer(rows, "sites.shp"),
}


@pytest.mark.parametrize("form", LISTS)
def test_every_kind_of_site_list(form):
    assert_order_has_no_effect(lambda seed: LISTS[form](shuffled(awkward_rows(), seed)))


@pytest.mark.parametrize(
    "settings",
    [{"operator_column": "ignore"}, {"id_column": "ignore"}, {"centre": "densest", "size": "500m"}],
    ids=["dealt", "unnamed", "densest"],
)
def test_what_the_reader_makes_up(settings):
    assert_order_has_no_effect(lambda seed: LISTS["csv"](shuffled(awkward_rows(), seed)), **settings)


def test_a_run_on_a_shuffled_data_frame():
    one, other = (run({"sites.file": as_frame(shuffled(awkward_rows(), seed))}) for seed in (0, 1))
    assert len(one.bids) > 0
    assert_same_results(one, other)


def test_the_densest_of_many_towns_that_tie():
    rows = [(100_000 + 9000 * town + 40 * n, 200_000) for town in range(150) for n in range(2)]
    assert_order_has_no_effect(lambda seed: lines(["x,y"], shuffled(rows, seed)), centre="densest")


def test_cells_of_masts_astride_the_180th_meridian():
    rows = [
        ("LTE", 542, 1, 7, 256 * mast + n, east, -16.8 + 0.001 * mast)
        for mast in range(1, 6)
        for n, east in enumerate((179.99971, 179.99993, -179.99987, -179.99951))
    ]
    assert_order_has_no_effect(lambda seed: lines(["radio,mcc,net,area,cell,lon,lat"], shuffled(rows, seed)))


def test_a_column_is_found_though_sorting_put_its_gaps_first(monkeypatch):
    monkeypatch.setattr("market.inputs.tables.table._SAMPLE_CELLS", 120)
    rows = [(f"s{n}", 53.3 + n / 1000, -6.26, 25 if n >= 200 else "") for n in range(400)]
    gaps_first = network(lines(["id,lat,lon,capacity"], rows))
    assert np.nansum(gaps_first.capacity) == 200 * 25
    assert plain(network(lines(["id,lat,lon,capacity"], rows[::-1]))) == plain(gaps_first)


def test_names_that_are_made_up_lead_back_to_the_row():
    rows = [
        ("", "Alfa", 53.35, -6.2612345),
        ("", "Beta", 53.35, -6.2612345),
        ("", "Alfa", 53.36, -6.25),
        ("twice", "Alfa", 53.37, -6.24),
        ("twice", "Alfa", 53.38, -6.23),
        ("twice", "Beta", 53.39, -6.22),
        ("b", "Beta", 53.4, -6.21),
        ("a", "Beta", 53.4, -6.21),
    ]
    assert network(lines(["id,operator,lat,lon"], rows)).sites == [
        "Alfa site@53.35,-6.2612345",
        "Beta site@53.35,-6.2612345",
        "site@53.36,-6.25",
        "Alfa twice@53.37,-6.24",
        "Alfa twice@53.38,-6.23",
        "Beta twice",
        "a",
    ]


@pytest.mark.parametrize("crs", [None, "feet", "EPSG:2154"])
def test_a_projected_file_is_named_in_its_own_x_and_y(crs):
    file = lines(["x,y"], [(843967, 6519347.5), (843100.25, 6519000)])
    assert network(file, crs=crs).sites == ["site@843100.25,6519000", "site@843967,6519347.5"]


def test_sorting_loses_and_moves_nothing():
    def sites(reader):
        table = market.sites(as_frame(awkward_rows()), reader=reader).sites
        table = table.assign(provider=table.provider.str.lower()).drop(columns=["site", "region"]).round(2)
        return table.sort_values(["provider", "x", "y"], ignore_index=True)

    pd.testing.assert_frame_equal(sites(3), sites(2))


PAIRS = [(a, b, (a * b % 7) / 20) for a in range(1, 25) for b in range(a + 1, 25) if (a + 2 * b) % 5 == 0]


def turned(seed):
    """The pairs in another order, each either way round."""
    draws = random.Random(seed)
    return [(*draws.sample(pair, 2), weight) for *pair, weight in shuffled(PAIRS, seed)]


def as_pairs(seed):
    """A site is in capitals wherever its neighbour is odd."""
    rows = [(f"{'sS'[b % 2]}t{a}", f"{'sS'[a % 2]}t{b}", weight) for a, b, weight in turned(seed)]
    return lines(["source,target,share"], shuffled([*rows, ("alone", "", "")], seed))


def as_graphml(seed):
    nodes = [f'<node id="n{n}"><data key="name">mast {n}</data></node>' for n in range(1, 26)]
    edges = [f'<edge source="n{a}" target="n{b}"/>' for a, b, _ in turned(seed)]
    body = "".join(shuffled(nodes + edges, seed))
    return save(f'<graphml><key id="name" for="node"/><graph>{body}</graph></graphml>', "graph.graphml")


def as_cost_259(seed):
    """The two cells of a site disagree on where it is."""
    cells = [f"{n}{k} {{ s{n}; {k}; 1; LOC ({n}.{k}, {n % 5}); }}" for n in range(1, 25) for k in (1, 2)]
    relations = [f"{a}1 {b}1 {{ DA {weight}; }}" for a, b, weight in turned(seed)]
    parts = ["CELLS {", *shuffled(cells, seed), "}", "CELL_RELATIONS {", *relations, "}"]
    return lines(["FORMAT { TYPE SCENARIO; VERSION 1.0; }", *parts], [])


GRAPHS = {
    "pairs": (as_pairs, {}),
    "weighed pairs": (as_pairs, {"threshold": 0.1}),
    "bare numbers": (lambda seed: lines([], [pair[:2] for pair in turned(seed)]), {}),
    "below a count": (lambda seed: lines(["26"], [pair[:2] for pair in turned(seed)]), {}),
    "fcc": (lambda seed: lines([], [("CO", 14, 14, a, b) for a, b, _ in turned(seed)]), {}),
    "graphml": (as_graphml, {}),
    "cost 259": (as_cost_259, {}),
}


@pytest.mark.parametrize("form", GRAPHS)
def test_every_kind_of_graph(form):
    write, settings = GRAPHS[form]
    assert_order_has_no_effect(write, **settings)

    def facts(found):
        names = [name.lower() for name in found.sites]
        conflicts = {frozenset((names[a], names[b])) for a, b in found.graph.edges()}
        aliases = {
            (names[site], cell)
            for label in found.ids.labels
            for site, cell in zip(found.ids.site, label.cells, strict=True)
        }
        return set(names), conflicts, aliases

    assert facts(network(write(0), **settings)) == facts(network(write(0), 2, **settings))


def test_a_graph_s_positions_stay_with_their_sites():
    found = network(as_cost_259(0))
    assert found.sites == [f"s{n}" for n in range(1, 25)]
    assert found.positions - found.positions[0] == pytest.approx(
        np.array([(n - 1, n % 5 - 1) for n in range(1, 25)])
    )


def test_dimacs_keeps_the_order_of_its_numbers():
    def write(seed):
        return lines([f"p edge 25 {len(PAIRS)}", *(f"e {a} {b}" for a, b, _ in turned(seed))], [])

    assert plain(network(write(1))) == plain(network(write(0), 2))


def test_a_run_on_a_shuffled_conflict_list():
    one, other = (run({"sites.file": as_pairs(seed)}) for seed in (0, 1))
    assert one.summary["welfare"] > 0
    assert_same_results(one, other)


def test_a_run_on_shuffled_sites_with_shuffled_interference():
    def files(seed):
        rows = [(f"st{n}", "AB"[n % 2], 53.3 + n / 1000, -6.26) for n in range(1, 25)]
        measured = as_pairs(seed).rename("measured.csv")
        return {"sites.file": lines(["id,operator,lat,lon"], shuffled(rows, seed))} | {
            "sites.interference": measured
        }

    one, other = run(files(0)), run(files(1))
    assert len(one.conflicts) == sum(weight > 0 for *_, weight in PAIRS)
    assert_same_results(one, other)


def long_trace(seed):
    """Three parts of each reading, under names whose case would change their order."""
    draws = random.Random(0)
    spellings = [("aa", "aa", "aa"), ("bb", "BB", "Bb"), ("cc", "cc", "CC")]
    rows = [(t, name, 10 ** draws.uniform(-2, 2)) for t in HOURS for names in spellings for name in names]
    return lines(["time,cell,traffic"], shuffled(rows, seed))


def wide_trace(seed):
    names = shuffled(["aa", "bb", "cc", "dd"], seed)
    rows = [(t, *(1 + t.hour * ord(name[0]) % 11 for name in names)) for t in HOURS]
    return lines([",".join(["time", *names])], shuffled(rows, seed))


def trace_in_two_zones(seed):
    rows = [(f"{t.isoformat()}+0{zone}:00", f"c{zone}", 1 + t.hour) for t in HOURS for zone in (1, 5)]
    return lines(["time,cell,traffic"], shuffled(rows, seed))


@pytest.mark.parametrize("write", [long_trace, wide_trace, trace_in_two_zones])
def test_traces(write):
    def read(seed):
        found = trace(write(seed), reader=3, repeats="sum")
        return found.keys, found.start, plain(found.values), plain(found.labels[-1].values)

    assert all(read(seed) == read(0) for seed in range(1, 6))


def test_a_run_on_a_shuffled_trace_that_is_dealt_out():
    settings = {"sites.file": TOWERS / "towers.csv", "trace.repeats": "sum"}
    one, other = (run(settings | {"trace.file": long_trace(seed)}) for seed in (0, 1))
    assert one.summary["welfare"] > 0
    assert_same_results(one, other)


@pytest.mark.parametrize(
    ("name", "centre"),
    [
        ("ireland_two_operators.csv", (53.346, -6.2607)),
        ("paris_antennes_relais.csv", (48.868, 2.3458)),
        ("ireland_two_operators.csv", "densest"),
    ],
)
def test_real_towns(shared, name, centre):
    file = shared / "data/sites" / name
    header, *rows = file.read_bytes().splitlines()
    mixed = save(b"\n".join([header, *shuffled(rows, 0)]))
    one, other = (run({"sites.file": each, "sites.centre": centre}) for each in (file, mixed))
    assert len(one.sites) == len(network(file, 2, centre=centre).sites) > 250
    assert_same_results(one, other)
