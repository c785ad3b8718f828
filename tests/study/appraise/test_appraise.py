import json
import shutil

import pandas as pd
import pytest
from scipy import stats

import market
from market.reports.page import Table
from market.reports.studies.study_report import study_report
from market.study.appraise.answering import appraisal_answer
from market.study.plan import plan_study
from market.study.wording import roughly
from tests.study.saboteurs import Overbids

QUIET = {"replications": 2, "workers": 1, "report": False}
# Four sites with a steady load of 20 GB/h and room for 10, where a GB is worth 2.
STEADY = {
    "sites.count": 4, "sites.operators": 2, "discount_rate": 0.1, "demand.step": "1h", "demand.growth": 0,
    "demand.profile": "flat", "demand.spread": 0, "demand.noise": 0, "demand.burst_rate": 0,
    "demand.value": 2,
    "demand.value_spread": 0, "capacity.plan": "headroom", "capacity.headroom": 0.5, "capacity.spread": 0,
    "reputation.enabled": False, "investment.review": "73d", "investment.lead_time": "73d",
    "investment.life": "1y", "investment.carrier_cost": 1000, "investment.site_cost": 1e9,
}  # fmt: skip
# A crowded town that builds within days.
HASTY = {
    "sites.count": 30, "demand.step": "1h", "horizon": "10d", "capacity.utilisation": 0.6,
    "auction.term": "2d", "investment.review": "2d", "investment.lead_time": "1d",
}  # fmt: skip


class Raises(Overbids):
    def bid(self, situation):
        raise ZeroDivisionError


def flags(settings):
    return [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]


@pytest.fixture(scope="module")
def hasty(tmp_path_factory):
    out = tmp_path_factory.mktemp("appraisal")
    return market.appraise(set=HASTY, out=out, **QUIET | {"replications": 5})


def test_present_values_equal_those_worked_by_hand(tmp_path):
    study = market.appraise(set=STEADY, years=1.2, options=["spectrum"], out=tmp_path, **QUIET)
    losing, renting = 4 * 10 * 8760 * 2, 4 * 1000 * 1.1  # For a year. A carrier is paid off in one, at 10%.
    first, second = 1.1**-0.5, 1.1**-1.1  # The middles of the first year, and of a fifth of the second.
    nothing = losing * first + 0.2 * losing * second
    spectrum = (0.4 * losing + 0.6 * renting) * first + 0.2 * renting * second  # In service from day 146.
    assert study.savings == {"nothing": 0, "spectrum": pytest.approx(nothing - spectrum)}
    table = study.table("savings").set_index("option")
    assert table.present_cost.tolist() == pytest.approx([nothing, spectrum])
    assert table.build_saved["spectrum"] == pytest.approx(-renting * (0.6 * first + 0.2 * second))
    assert study.parties.saving.tolist() == pytest.approx(
        [(nothing - spectrum) * sites / 4 for sites in (3, 1, 0)]
    )
    assert study.years.lost_share.tolist() == pytest.approx([0.5, 0.5, 0.2, 0])
    assert study.years.built.tolist() == [0, 0, 4, 0]
    assert study.years.capacity_added.tolist() == [0, 0, 160, 0]
    assert "spectrum saves most: €524,000 in present value, or 66% of the €794,000" in study.answer
    assert "spectrum itself is not paid for" in study.answer


def test_the_parties_add_up_and_leasing_saves_its_welfare(hasty):
    savings = json.loads((hasty.path / "study.json").read_text())["savings"]
    assert list(savings) == ["nothing", "leasing", "long-leases", "spectrum", "roaming"]
    assert savings.pop("nothing") == 0 and all(savings.values())
    assert hasty.parties.groupby("variant").saving.sum().to_dict() == pytest.approx(savings)
    leasing, worth = hasty.runs.query("variant == 'leasing'"), 1.07 ** (-5 / 365)
    assert savings["leasing"] == pytest.approx(leasing.welfare.mean() * worth)
    kept = (leasing.revenue - leasing.seller_payments - leasing.auction_cost).mean() * worth
    assert hasty.parties.set_index(["variant", "party"]).saving["leasing", "the auctioneer"] == pytest.approx(
        kept
    )
    row = hasty.table("savings").set_index("option").loc["leasing"]
    among_ten_pairs = stats.ttest_1samp(leasing.welfare * worth, 0).confidence_interval(1 - 0.05 / 10)
    assert (row.low, row.high) == pytest.approx(among_ten_pairs)
    assert row.build_saved == pytest.approx(leasing.build_saved.mean() * worth)
    assert hasty.summary["warmup_days"] == 0 and "can roam" in hasty.provenance[-1]


def test_a_dear_market_loses_and_the_answer_says_who_pays(tmp_path):
    dear = HASTY | {"auction.fixed_cost": 10_000, "currency": "USD", "horizon": "2d"}
    study = market.appraise(set=dear, options="leasing", out=tmp_path, **QUIET | {"replications": 3})
    assert "no option saves anything" in study.answer and "leasing loses" in study.answer
    assert (
        f"With leasing, the auctioneer loses {roughly(-study.parties.saving.iloc[-1], 'USD')}" in study.answer
    )
    assert "nothing is built" in study.answer and "€" not in study.answer
    assert any("Nothing can be built before day 3" in warning for warning in study.warnings)


def test_an_unclear_rise_in_building_is_not_called_a_negative_saving(hasty):
    unclear = {"build_saved": -400, "build_saved_low": -900, "build_saved_high": 100}
    tables = {"savings": hasty.table("savings").assign(**unclear), "parties": hasty.parties}
    assert "spend €400 (\N{MINUS SIGN}100 to 900) more" in appraisal_answer(hasty.summary, tables)


def test_spectrum_is_one_more_carrier_for_each_operator_and_five_years_are_usual():
    for name in "Operator A", "A.B":
        own = {"investment.carriers": 2, f'providers."{name}".carriers': 0, "auction.trigger": "hybrid"}
        plan = plan_study({"kind": "appraise", "scenario": "metro", "set": own})
        nothing, leasing, long, spectrum, roaming = plan.scenarios
        assert (spectrum.investment.carriers, spectrum.providers[name].carriers) == (3, 1)
        assert (nothing.investment.carriers, nothing.providers[name].carriers) == (2, 0)
    assert [s.auction.trigger for s in plan.scenarios] == ["never", "hybrid", "periodic", "never", "never"]
    assert long.auction.term == long.auction.interval == leasing.horizon / 5 == 365 * 86_400
    assert roaming.roaming.enabled and not nothing.roaming.enabled


def test_a_study_file_names_its_own_options_and_other_demand_is_not_ranked(tmp_path):
    (file := tmp_path / "mine.toml").write_text(
        'scenario = "metro"\nyears = 3\n[options.roaming]\n'
        '[options."<b>far</b>"]\nauction.trigger = "never"\nroaming = { enabled = true, reach = "900m" }\n'
        '[options.quiet]\n"providers.Operator A.load" = 0.1\n'
    )
    study = market.appraise(file, set=HASTY | {"horizon": "2d"}, out=tmp_path / "out", **QUIET)
    assert study.labels == ["nothing", "roaming", "<b>far</b>", "quiet"]
    assert study.savings["<b>far</b>"] > study.savings["roaming"] > 0 and study.savings["quiet"] is None
    assert "<b>far</b> saves most" in study.answer and "The demand differs under quiet" in study.answer
    assert "quiet" not in set(study.parties.variant)
    assert "<b>far" not in study._repr_html_()


def test_each_varied_case_has_its_own_baseline(tmp_path):
    asked = {"set": HASTY | {"horizon": "2d"}, "options": "roaming", **QUIET}
    study = market.appraise(vary={"demand.mean_load": [20, 40]}, out=tmp_path / "both", **asked)
    alone = market.appraise(out=tmp_path / "one", **asked | {"set": asked["set"] | {"demand.mean_load": 40}})
    assert study.savings["roaming, mean_load=40"] == alone.savings["roaming"]
    assert "with mean_load=20, roaming" in study.answer and "with mean_load=40, roaming" in study.answer


def test_an_older_format_is_told_that_nothing_grows(tmp_path):
    small = {"horizon": "1d", "sites.count": 20, "demand.step": "1h", "auction.interval": "4h"}
    study = market.appraise("downtown", set=small, out=tmp_path, **QUIET)
    assert study.savings["spectrum"] == 0 and "spectrum changes nothing" in study.answer
    told = " ".join(study.notes)
    assert "Nobody builds" in told and "Demand does not grow" in told and "names no currency" in told


def test_failed_runs_are_left_out(tmp_path):
    broken = {"broken": {"providers.Operator A.strategy": f"{__name__}:Raises"}}
    for number, options in enumerate(
        [broken | {"roaming": {}}, {"nothing": broken["broken"], "roaming": {}}]
    ):
        out = tmp_path / str(number)
        study = market.appraise(set=HASTY | {"horizon": "1d"}, options=options, out=out, **QUIET)
        assert "2 of" in study.answer and study.savings[next(iter(options))] is None
        assert ("roaming saves most" in study.answer) == (number == 0)
        assert study_report(study).figures


def test_the_report_export_and_resume(hasty, tmp_path, cli):
    report = study_report(hasty)
    assert {"saved-against-doing-nothing", "traffic-lost", "capacity-built"} <= report.figures.keys()
    assert "spare carrier before a new site" in report.sections[2].blocks[0].caption
    assert report.named(Table)["costs-and-savings"].frame.saved.str.contains("€").all()
    assert "consumer surplus" in report.sections[-1].blocks[1] and "saves most" in hasty._repr_html_()
    market.export(hasty.path, out=tmp_path / "paper")
    assert "discounted from the middle" in (tmp_path / "paper" / "methods.txt").read_text()
    copy = shutil.copytree(hasty.path, tmp_path / "copy")
    (copy / "runs" / "main-003-00001.json").unlink()
    manifest = json.loads((copy / "manifest.json").read_text())
    (copy / "manifest.json").write_text(json.dumps(manifest | {"status": "interrupted"}))
    printed = cli("resume", copy, "--workers", 1, "--no-report")
    assert "the auctioneer" in printed.out and market.load(copy).savings == hasty.savings
    pd.testing.assert_frame_equal(market.load(copy).years, hasty.years)


def test_a_dask_cluster_gives_the_same_savings(tmp_path):
    distributed = pytest.importorskip("distributed")
    asked = {"set": HASTY | {"horizon": "1d"}, "options": "roaming", "replications": 2, "report": False}
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        far = market.appraise(scheduler=cluster.scheduler_address, out=tmp_path / "far", **asked)
    pd.testing.assert_frame_equal(
        far.parties, market.appraise(workers=1, out=tmp_path / "near", **asked).parties
    )


@pytest.mark.parametrize(
    ("words", "file", "message"),
    [
        (["--years", 0], "", "years: must be from a day"),
        (["--years", "nan"], "", "years"),
        (["--years", 2, "--set", "horizon=1y"], "", "years or a horizon"),
        (["--warmup", "7d"], "", "none is cut"),
        (["--option", "roming"], "", "roaming"),
        (["--option", "nothing"], "", "name one"),
        ([], "[options.mine]\nroaming.rech = '1km'", "options.mine: "),
        ([], "[options.mine]\ndiscount_rate = 0.5", "same for every option"),
        ([], "[options]\nmine = 3", "options.mine"),
        (
            [],
            "[set]\nevents = [{at = '1d', kind = 'policy', set = {'auction.trigger' = 'hybrid'}}]",
            "policy event",
        ),
    ],
)
def test_bad_input_gets_one_message(cli, tmp_path, words, file, message):
    (study := tmp_path / "study.toml").write_text(f'kind = "appraise"\nscenario = "metro"\n{file}')
    printed = cli("appraise", study, *words, "--out", tmp_path / "out")
    assert printed.code == 2 and message in printed.err and len(printed.err.strip().splitlines()) == 1
    assert not (tmp_path / "out").exists()


def test_options_are_the_choices_of_a_sensitivity_study(tmp_path, cli):
    words = ["--option", "leasing", "--option", "roaming", "--worlds", 6, "--assume", "roaming.share=0..0.02"]
    town = {key: value for key, value in HASTY.items() if key != "horizon"}
    words += ["--years", 2 / 365, *flags(town), "--workers", 1, "--no-report", "--out", tmp_path]
    printed, study = cli("sensitivity", "metro", *words), market.load(tmp_path)
    runs = study.runs.query("stage == 'main'")
    costs = runs.pivot(index="replication", columns="variant", values="total_cost") * 1.07 ** (-1 / 365)
    assert set(runs.hours) == {48} and study.by_world().to_numpy() == pytest.approx(
        costs[study.labels].to_numpy()
    )
    best = costs.idxmin(axis=1).value_counts(normalize=True).reindex(study.labels, fill_value=0)
    assert study.best_share == pytest.approx(best.to_dict())
    pairs = study.table("head_to_head").set_index(["variant", "rival"]).share
    assert pairs["leasing", "roaming"] == (costs.leasing < costs.roaming).mean()
    regrets = study.table("regrets").set_index("variant")
    assert regrets.saving_median["leasing"] == pytest.approx((costs.nothing - costs.leasing).median())
    gains = runs.query("variant == 'leasing'").filter(like="gain_per_day.")
    assert regrets.none_loses_share["leasing"] == pytest.approx((gains >= 0).all(axis=1).mean())
    assert "beats" in printed.out and "median saving against doing nothing is €" in printed.out
    assert "median saving" in study_report(study).named(Table)["every-variant-over-the-worlds"].frame
