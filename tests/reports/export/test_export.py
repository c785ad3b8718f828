import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from pyproj import Geod

import market
from market.reports.export.files import gather
from market.reports.export.layer import geojson
from market.reports.page import Figure
from tests.reports.export.test_latex import needs_latex, typeset

ROOT = Path(__file__).parents[3]
STORED = ROOT / "tests/fixtures/format-1"
OPERATORS = ["=1+1", r"AT&T \end{table} 50%", "Télé_東"]
TINY = {"horizon": "1d", "auction.interval": "1h"}


def layer(source):
    """As GDAL reads it: the system, the points and the columns."""
    about, _, points, columns = pyogrio.raw.read(source)
    return (
        about["crs"],
        shapely.from_wkb(points),
        pd.DataFrame(dict(zip(about["fields"], columns, strict=True))),
    )


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home, draws = tmp_path_factory.mktemp("export"), np.random.default_rng(0)
    towers = pd.DataFrame({"lat": 53 + draws.random(60) / 40, "lon": -6 + draws.random(60) / 25}).round(6)
    towers.assign(site=[f"@{k}" for k in range(60)], operator=OPERATORS * 20).to_csv(
        home / "towers.csv", index=False
    )
    changes = TINY | {"sites.file": str(home / "towers.csv"), "demand.noise": 0.4}
    market.export(market.run("city", set=changes, seed=77, out=home / "run", report=False).path, home / "out")
    return home


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing is slow, and is tested on the run."""
    monkeypatch.setattr(Figure, "save", lambda self, *paths, width: [path.touch() for path in paths])


def test_every_figure_is_a_column_wide_in_each_format(home):
    names = market.load(home / "run").plots
    assert "who-sold-to-whom" in names
    for name in names:
        svg, pdf, png = ((home / "out" / f"{name}.{ending}").read_bytes() for ending in ("svg", "pdf", "png"))
        assert int(re.search(rb'width="(\d+)"', svg)[1]) == 3.5 * 96
        assert float(re.search(rb"/MediaBox \[0 0 ([\d.]+)", pdf)[1]) == 3.5 * 72
        assert int.from_bytes(png[16:20]) == pytest.approx(3.5 * 300, abs=1)


def test_tables_keep_their_numbers_and_hold_no_formula(home):
    run, accounts = market.load(home / "run"), pd.read_csv(home / "out/providers-accounts.csv")
    assert accounts.gain.tolist() == pytest.approx(run.providers.gain.tolist(), rel=1e-12)
    assert set(accounts.provider) == {"'=1+1", *OPERATORS[1:]}
    for file in (home / "out").rglob("*.csv"):
        texts = pd.read_csv(file).select_dtypes("str").stack().astype(str)
        assert not texts.str.match("[=+@-]").any(), file
    assert r"AT\&T \textbackslash{}end\{table\} 50\%" in (home / "out/providers-accounts.tex").read_text(
        "utf-8"
    )


@needs_latex
def test_the_latex_compiles_whole_and_a_piece_at_a_time(home, tmp_path):
    out = shutil.copytree(home / "out", tmp_path / "out")
    assert typeset(out).count(".pdf>") >= len(market.load(home / "run").plots) // 2
    pieces = "".join(rf"{{\input{{{file.name}}}}}" for file in out.glob("*.tex") if file.stem != "report")
    start = r"\documentclass[twocolumn]{article}\usepackage{booktabs,graphicx}\begin{document}"
    (out / "mine.tex").write_text(start + pieces + r"\end{document}")
    typeset(out, "mine.tex")


def test_gdal_finds_each_site_where_the_file_put_it_with_its_results(home):
    crs, points, columns = layer(home / "out/sites.geojson")
    towers = pd.read_csv(home / "towers.csv").set_index("site").loc[columns.site]
    assert crs == "EPSG:4326" and len(points) == 60
    assert shapely.get_coordinates(points) == pytest.approx(towers[["lon", "lat"]].to_numpy(), abs=1e-7)
    assert columns.provider.tolist() == towers.operator.tolist()
    assert columns.gain.tolist() == pytest.approx(market.load(home / "run").sites.gain.tolist())


def test_a_town_that_is_nowhere_keeps_its_distances_and_a_graph_has_no_points():
    sites = pd.DataFrame({"site": ["a", "b"], "x": [-1000.0, 2000], "y": [0.0, 4000]})
    text, note = geojson(sites)
    assert Geod(ellps="WGS84").inv(*shapely.get_coordinates(layer(text)[1]).ravel())[2] == pytest.approx(
        5000, abs=0.1
    )
    assert "no place on Earth" in note == json.loads(text)["description"]
    _, points, columns = layer(geojson(sites.assign(x=np.nan, y=np.nan))[0])
    assert list(points) == [None, None] and list(columns.site) == ["a", "b"]


def test_the_methods_state_the_version_seed_settings_and_assumptions(home):
    text, assumed = (
        (home / "out/methods.txt").read_text("utf-8"),
        pd.read_csv(home / "out/assumptions.csv", index_col=0),
    )
    digest = json.loads((home / "run/manifest.json").read_text())["inputs"]["sites.file"]["sha256"][:12]
    for words in (
        f"spectrum-market {market.__version__} ",
        "seed 77",
        "demand.noise = 0.4",
        f"towers.csv ({digest}",
        "Invented",
    ):
        assert words in text
    assert assumed.basis[["demand.noise", "demand.spread", "demand.mean_load"]].tolist() == [
        "given",
        "measured",
        "assumed",
    ]
    assert not {"capacity.headroom", "sites.count", "sites.operators"} & set(assumed.index)
    assert not any(str(home).encode() in file.read_bytes() for file in (home / "out").rglob("*.*"))


def test_the_exported_scenario_makes_the_run_again(home, tmp_path):
    for file in ("towers.csv", "out/scenario.toml"):
        shutil.copy(home / file, tmp_path)
    assert market.simulate(tmp_path / "scenario.toml").summary == market.load(home / "run").summary


def test_the_methods_name_the_release_that_made_the_results_and_need_no_inputs(home, tmp_path):
    run = shutil.copytree(home / "run", tmp_path / "run", ignore=shutil.ignore_patterns("inputs"))
    manifest = json.loads((run / "manifest.json").read_text()) | {
        "version": "0.3",
        "notes": ["Warning: doubt."],
    }
    (run / "manifest.json").write_text(json.dumps(manifest))
    text = gather(market.load(run)).methods
    assert "spectrum-market 0.3 " in text and text.endswith("Warning: doubt.")


@pytest.mark.parametrize("kind", ["run", "study"])
def test_folders_of_the_first_release_export_with_their_places(kind, tmp_path, undrawn):
    out = market.export(STORED / kind, tmp_path / "out")
    (file,) = (STORED / kind / "inputs").rglob("*.csv")
    places = market.sites(file).sites.set_index("site")[["longitude", "latitude"]]
    _, points, columns = layer(out / "sites.geojson")
    assert shapely.get_coordinates(points) == pytest.approx(places.loc[columns.site].to_numpy(), abs=1e-6)
    assert len(list(out.glob("*.tex"))) > 3 and list(out.glob("*.pdf"))


def test_a_studys_layer_has_each_variants_means(tmp_path, undrawn):
    vary, changes = {"demand.noise": [0.1, 0.5]}, TINY | {"sites.count": 30, "starvation.threshold": "1h"}
    study = market.compare(
        "city", vary=vary, set=changes, replications=2, workers=1, out=tmp_path / "s", report=False
    )
    out = market.export(study, tmp_path / "out")
    means = layer(out / "sites.geojson")[2].groupby("variant").starved_share.sum()
    assert means.any() and means.to_dict() == pytest.approx(
        study.runs.groupby("variant").starved_sites.mean().to_dict()
    )
    assert all(str(seed) in (out / "methods.txt").read_text("utf-8") for seed in study.runs.seed)
    assert "SHA-256" not in (out / "methods.txt").read_text("utf-8")
    assert 'demand.noise,"0.1, 0.5",varied' in (out / "assumptions.csv").read_text("utf-8")


def test_the_papers_evaluation_exports(tmp_path, undrawn, cli):
    market.paper(
        STORED / "run/inputs/sites" / next((STORED / "run/inputs/sites").iterdir()).name,
        experiments=["asks"],
        draws=2,
        seed=5,
        out=tmp_path / "p",
        report=False,
    )
    assert cli("export", tmp_path / "p", "--out", tmp_path / "out").out == f"{tmp_path / 'out'}\n"
    assert "2 draws for each setting, the seed 5" in (tmp_path / "out/methods.txt").read_text("utf-8")
    assert (tmp_path / "out/data/means.csv").exists() and (tmp_path / "out/asks-revenue.pdf").exists()


def test_bad_input_is_refused_before_anything_is_written(home, tmp_path, cli):
    for words, *arguments in [
        ("is not a run or study folder", tmp_path, "--out", tmp_path / "out"),
        ("has not finished", STORED / "interrupted", "--out", tmp_path / "out"),
        ("from 2.5 to 20, not 336", home / "run", "--out", tmp_path / "out", "--width", 336),
        ("already exists", home / "run", "--out", home / "out"),
    ]:
        printed = cli("export", *arguments)
        assert printed.code == 2 and words in printed.err
    with pytest.raises(market.InputError, match="not int"):
        market.export(3, tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_the_citation_names_this_version():
    assert f"\nversion: {market.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
