import json
import re

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import market
from market.cli.main import app
from market.reports import page
from market.reports.charts.style import COLOURS
from market.reports.runs.digests import digest_scores, digest_waits
from market.reports.runs.report import run_report
from market.reports.site_map import MAX_DRAWN_CONFLICTS, MAX_DRAWN_SITES
from market.results import recording
from market.simulation.world.provenance import provenance
from market.wording import share
from tests.simulation.worlds import SMALL

HOSTILE = '<img src=x onerror="alert(1)">'


def report_of(tmp_path, changes):
    run = market.run(set=changes, out=tmp_path / "run")
    return run, (run.path / "report.html").read_text("utf-8")


def own_part(html):
    """The page with its data, but without the script that draws them."""
    return html[: html.index("<script>")]


def test_the_page_opens_with_the_runs_own_figures_and_loads_nothing(tmp_path):
    run, html = report_of(tmp_path, SMALL | {"output.bound_every": 48})
    opening = html[html.index("<header>") : html.index("</header>")]
    assert f"{abs(run.summary['welfare']):,.0f}" in opening
    assert run.waits.site[run.waits.hours.idxmax()] in opening
    assert re.findall("<h2>(.*)</h2>", own_part(html)) == [
        "Who sold to whom, and where",
        *("Map", "Demand and leases", "Where the welfare went", "Handoffs", "Reputation", "Waits"),
        *("Against the bound", "Settings"),
    ]
    assert not re.search(r"""(src|href)=["']?(https?:)?//""", own_part(html))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"capacity.headroom": 100}, "No site bid. No site&#39;s load ever passed its capacity"),
        ({"supply.lessors": 1, "supply.operators": 0}, "the dearest seller never sells"),
        (
            {"supply.lessors": 0, "supply.operators": 0, "auction.reserve": 5},
            "no provider has a channel to sell",
        ),
        ({"auction.reserve": 0.01}, "above auction.reserve"),
        ({"supply.holding_cost_per_site": 1000}, "did not cover the price"),
    ],
)
def test_a_market_without_trade_says_why(tmp_path, changes, reason):
    assert reason in own_part(report_of(tmp_path, SMALL | changes)[1])


def test_a_short_runs_page_explains_itself(tmp_path):
    run = market.simulate("city", set={"horizon": "20h", "sites.count": 80})
    report = run_report(run)
    html = own_part(report.write(tmp_path / "page.html").read_text("utf-8"))
    explained = re.findall("<dt>([^<]*)</dt> ", html)
    assert {"the cut", "subgraph", "outbid", "priced out", "dropped", "no trade", "no supply"} <= set(
        explained
    )
    assert "merge drops" not in html.lower() and "for 30 days" not in html

    demand, parts = report.figure("demand").spec(), report.figure("subgraphs").spec()
    assert demand["encoding"]["x"]["axis"]["title"] == ["hours from the start"]
    assert max(row["x"] for row in demand["datasets"]["main"]) == 19.5
    fill = parts["layer"][1]["encoding"]["fill"]
    assert fill["legend"] and not set(fill["scale"]["range"]) & set(COLOURS)
    keys = [" ".join(lines) for lines in parts["params"][0]["value"]]
    first = next(row for row in parts["datasets"]["main"] if row["d2"] == 0)
    assert re.match(r"subgraphs? 0\b", keys[first["value"]])


def test_the_terminal_says_why_too(tmp_path):
    flags = ["--set=horizon=1d", "--set=sites.count=40", "--set=supply.price=0.001", "--no-report"]
    said = CliRunner().invoke(app, ["run", "city", *flags, f"--out={tmp_path}"]).stdout
    assert "Nothing was traded. For 100% of the bids no channel was to be had" in said


def test_the_charts_of_a_market_in_lots_add_up_to_its_summary():
    run = market.simulate("city", set=SMALL)
    report, s = run_report(run), run.summary

    def drawn(name, part="main"):
        return report.figure(name).chart.data[part]

    sides = drawn("who sold to whom", "ends").set_index(["x", "name"]).value
    for side, party in enumerate(("seller", "buyer")):
        assert sides[side].to_dict() == pytest.approx(run.trades.groupby(party).lease_hours.sum().to_dict())
    assert drawn("where leases").area.sum() == pytest.approx(s["lease_hours"])
    assert drawn("given up").area.tolist() == run.sites.sold_hours.tolist()
    assert s["handoffs_vacating"] and drawn("handoffs").y.sum() == pytest.approx(s["handoffs"])
    assert s["no_supply"] and drawn("time spent waiting").value.sum() == pytest.approx(run.waits.hours.sum())


def test_the_opening_tells_of_incumbents_and_of_the_radio_limit():
    events = [{"kind": "incumbent", "at": "13h", "duration": "2h"}]
    run = market.simulate("city", set=SMALL | {"events": events, "radio.conflicts": "contour"})
    opening, s = " ".join(run_report(run).answer), run.summary
    assert f"Incumbents arrived 1 time, and {s['evictions']} lease" in opening
    assert f"limit in {share(s['over_limit'], 1)} of the lease-hours" in opening
    assert "ncumbent" not in " ".join(run_report(market.simulate("city", set=SMALL)).answer)


def test_the_smallest_of_many_parties_are_drawn_as_one():
    run = market.simulate("city", set=SMALL | {"sites.count": 150, "sites.operators": 12})
    ends = run_report(run).figure("who sold to whom").chart.data["ends"]
    assert ends.name.nunique() == 8 and ends.name.str.endswith(" others").any()
    assert ends.value.sum() == pytest.approx(2 * run.summary["lease_hours"])


def test_the_page_says_what_was_invented_and_warns_of_series_dealt_at_random(tmp_path):
    hours = pd.date_range("2024-01-01", periods=48, freq="h")
    pd.DataFrame({"time": hours, "a": hours.hour + 1, "b": 30 - hours.hour}).to_csv(
        tmp_path / "t.csv", index=False
    )
    run, html = report_of(
        tmp_path, {"horizon": "1d", "sites.count": 20, "trace.file": str(tmp_path / "t.csv")}
    )
    warnings, notes = re.findall('<ul class="notes.*?</ul>', own_part(html))
    assert "to 20 sites at random" in warnings and "Warning" not in notes
    assert re.search(r"From your files: [\w ]*traffic \(t.csv\).*Invented.*the town and its operators", notes)
    assert run.provenance == provenance(run.scenario)


def test_names_from_a_site_file_stay_text(tmp_path):
    draws = np.random.default_rng(0)
    sites = pd.DataFrame({"lat": 53 + draws.random(40) / 50, "lon": -6 + draws.random(40) / 50})
    sites["site"] = [f"</script>{HOSTILE}{number}" for number in range(40)]
    sites["operator"] = [HOSTILE, "=1+1"] * 20
    sites.to_csv(tmp_path / "sites.csv", index=False)
    html = own_part(report_of(tmp_path, {"horizon": "1d", "sites.file": str(tmp_path / "sites.csv")})[1])
    assert "<img" not in html
    assert "&lt;img" in html
    assert str(tmp_path) not in html
    contents = [json.loads(text) for text in re.findall('"application/json">(.*?)</script>', html)]
    assert any("\n'=1+1," in content for content in contents if isinstance(content, str))


def test_a_long_run_has_a_page_no_larger_than_a_months(tmp_path):
    small = {"sites.count": 40, "auction.interval": "2h", "demand.step": "1h"}
    month = own_part(report_of(tmp_path / "month", small)[1])
    years = own_part(report_of(tmp_path / "years", small | {"horizon": "730d"})[1])
    assert len(years) < 2 * len(month)


def test_the_page_with_the_fullest_map_is_under_2_mb(tmp_path):
    draws = np.random.default_rng(0)
    sites = pd.DataFrame(draws.random((MAX_DRAWN_SITES, 2)) * 13_400, columns=["x", "y"])
    sites.assign(site=[f"{'a long name ' * 9}{k}" for k in sites.index]).to_csv(
        tmp_path / "s.csv", index=False
    )
    run, html = report_of(
        tmp_path, {"horizon": "1d", "auction.interval": "6h", "sites.file": str(tmp_path / "s.csv")}
    )
    assert 0.9 < len(run.conflicts) / MAX_DRAWN_CONFLICTS <= 1
    assert len(html.encode()) < 1_800_000  # The rest is for the longest curves.


def test_digests_of_many_parts_match_the_whole_tables(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "MAX_HELD_ROWS", 100)
    changes = {"horizon": "8d", "faults.careless_share": 0.3, "events": [{"kind": "reform", "at": "4d"}]}
    run = market.run(set=SMALL | changes, out=tmp_path / "run", report=False)
    assert len(list(run.parts("waits"))) > 3
    pd.testing.assert_frame_equal(pd.concat(run.parts("waits"), ignore_index=True), run.waits)

    waits = digest_waits(run)
    assert (waits.count, waits.won) == (len(run.waits), (run.waits.ended == "won").sum())
    assert waits.longest.hours == run.summary["longest_wait_hours"]
    dropped = run.waits.query("cause == 'dropped' and 1 <= hours < 2")
    assert waits.hours["dropped"][1] == pytest.approx(dropped.hours.sum())

    last = digest_scores(run).query("role == 'site' and time == 8 * 86400").set_index("careless")
    expected = run.sites.groupby("careless").reputation
    assert last["mean"].to_dict() == pytest.approx(expected.mean().to_dict())
    assert last.low.to_dict() == pytest.approx(expected.quantile(0.1).to_dict())


def test_csv_keeps_numbers_and_disarms_formulas():
    frame = pd.DataFrame({"=name": ["=1+1", " @x", "-2", "plain"], "gain": [-1.5, 0, 2, 3]})
    assert page.csv_text(frame) == "'=name,gain\n'=1+1,-1.5\n' @x,0.0\n'-2,2.0\nplain,3.0\n"
