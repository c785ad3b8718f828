import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import market
from market.api.analyses import with_usual_variants
from market.scenario.loading import load_scenario
from market.study.analyses.harm import regions_of
from market.study.request import StudyRequest

SMALL = {"horizon": "3d", "sites.count": 60, "capacity.utilisation": 0.45, "auction.term": "1d"}
TOTALS = ["sites", "short_hours", "lost", "starved_sites"]
FIXTURES = Path(__file__).parents[2] / "fixtures"


def test_a_runs_regions_and_operators_add_up_to_its_summary():
    run = market.simulate("metro", set=SMALL)
    found = market.starvation(run, report=False)
    whole = [60, *(run.summary[name] for name in TOTALS[1:])]
    assert min(whole) > 0 and len(found.by_region) > 4
    for table in (found.by_region, found.by_operator):
        assert table[TOTALS].sum().tolist() == approx(whole)
    short = found.by_region.query("lost > 0")
    traffic = run.sites.demand.groupby(regions_of(run.sites)[1]).sum()
    assert (short.lost / short.lost_share).tolist() == approx(traffic[short.region].tolist())
    own = run.providers.set_index("provider")
    assert found.by_operator.set_index("provider").lost_share.to_dict() == approx(
        (own.lost / own.demand).to_dict()
    )
    first = found.answer.splitlines()[0]
    assert f"lost {run.summary['lost'] / 3:,.0f} GB a day" in first
    assert "The loads are invented" in found.answer and "for the term is not waiting" in found.answer


def test_what_was_recovered_is_what_the_run_without_rounds_loses_more():
    run, bare = (
        market.simulate("metro", set=SMALL | {"auction.trigger": trigger})
        for trigger in ("periodic", "never")
    )
    lost, without = ((r.sites.lost * r.sites.value).groupby(r.sites.provider).sum() for r in (run, bare))
    found = market.starvation(run, report=False).by_operator.set_index("provider")
    assert found.recovered_share.to_dict() == approx((1 - lost / without).to_dict())
    assert "no site can wait" in market.starvation(bare, report=False).answer


def test_a_studys_regions_add_up_to_its_means_and_it_leads_with_the_harm(tmp_path):
    study = market.compare(
        "metro", set=SMALL, vary={"auction.merge": ["degree", "random"]}, replications=3, workers=1,
        out=tmp_path, report=False,
    )  # fmt: skip
    assert study.summary["figures"][:3] == ["welfare_per_day", "short_hours_per_day", "lost_per_day"]
    assert not {"starved_hours_per_day", "p99_wait_hours"} & set(study.summary["figures"])
    found = market.starvation(study, report=False)
    means = study.runs.groupby("variant")[TOTALS[1:]].mean()
    assert found.by_region.groupby("variant")[TOTALS[1:]].sum().to_numpy() == approx(means.to_numpy())
    assert found.by_region.groupby("variant").worst_in.sum().tolist() == [3, 3]
    assert (
        found.effects.figure.iloc[0] == "short_hours_per_day" and found.plots[0] == "traffic-lost-by-region"
    )


def test_regions_are_named_or_a_grid_or_the_whole():
    sites = pd.DataFrame({"x": [0, 9, 4, 9, 2.9], "y": [0, 0, 15, 30, 21], "region": None})
    assert regions_of(sites)[1].tolist() == ["south-west", "south-east", "centre", "north-east", "north-west"]
    assert regions_of(sites.assign(y=7))[1].tolist() == ["west", "east", "centre", "east", "west"]
    assert set(regions_of(sites.assign(x=float("nan")))[1]) == {"all sites"}
    assert regions_of(sites.assign(region=[*"aabb", None]))[1].tolist() == [*"aabb", "(no region)"]


def test_the_regions_of_paris_are_its_arrondissements(shared):
    file = shared / "data/sites/paris_antennes_relais.csv"
    changes = {"sites.file": str(file), "sites.centre": [48.868, 2.3458], "horizon": "1d"}
    found = market.starvation(market.simulate({"format": 3}, set=changes), report=False)
    assert found.regions == "named" and {"75001", "75002", "75009"} <= set(found.by_region.region)


@pytest.mark.parametrize("name", ["format-1/run", "format-1/study", "format-2/incentives"])
def test_what_a_release_did_not_count_stays_unknown(name, tmp_path):
    found = market.starvation(shutil.copytree(FIXTURES / name, tmp_path / "old"), report=False)
    assert found.by_region.lost.isna().all() and "lost_per_day" not in set(found.figures.measure)
    assert "GB" not in found.answer and "starved" in found.answer and found.plots


def test_only_an_operator_that_is_worse_off_on_every_seed_is_called_so(tmp_path):
    def analysed(name, changes):
        given = SMALL | {"horizon": "1d"} | changes
        study = market.compare(
            "metro", set=given, replications=5, workers=1, out=tmp_path / name, report=False
        )
        return market.starvation(study, report=False)

    poor = analysed("poor", {"providers.Operator C.capacity": 0.3})
    assert poor.by_operator.query("clearly_worse").provider.tolist() == ["Operator C"]
    assert "Of the operators, Operator C clearly lost" in poor.answer
    assert "None of the operators clearly lost" in analysed("even", {}).answer


def test_a_graph_without_positions_is_one_region(tmp_path):
    (file := tmp_path / "ring.col").write_text(
        "p edge 30 30\n" + "".join(f"e {n + 1} {(n + 1) % 30 + 1}\n" for n in range(30))
    )
    run = market.simulate(
        {"format": 3}, set={"sites.file": str(file), "horizon": "1d", "capacity.utilisation": 0.6}
    )
    found = market.starvation(run, report=False)
    assert found.by_region.lost.tolist() == approx([run.summary["lost"]])
    assert "no districts to compare" in found.answer and "traffic-lost-by-region" not in found.plots


def test_groups_are_drawn_daily_whatever_holds_the_rounds():
    def usual(changes):
        request = StudyRequest(scenario="metro", set=changes, analyses=["starvation"])
        return with_usual_variants(request, load_scenario).vary.get("auction.regroup_every")

    assert usual({}) == [0, 6] and usual({"auction.term": "2h"}) == [0, 12]
    assert usual({"auction.trigger": "on-demand", "auction.min_gap": "7d"}) == [0, 1]
    assert usual({"auction.trigger": "never"}) is None
