import json
import shutil
from types import SimpleNamespace

import pandas as pd
import pytest
from pytest import approx

import market
from market.reports.studies.incentives import replies_table
from market.study.incentives.answering import variant_answer
from market.study.incentives.plays import Play, Player, settings_of
from tests.simulation.strategic.schemers import HERE, playing
from tests.simulation.worlds import STEADY, scenario

PAY_AS_BID = f"{HERE}:PayAsBid"
SITES = "site,operator,x,y,capacity\ns,Solo,0,0,16\nt,Rest,100,0,19\nu,Rest,0,100,19.5\n"


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """Solo has one site, knows its load, and carries nothing from round to round. Only it may scheme."""
    (file := tmp_path_factory.mktemp("sites") / "sites.csv").write_text(SITES)
    apart = {
        "handoff.retune_cost": 0,
        "handoff.user_cost": 0,
        "handoff.interruption": "0s",
        "auction.delay": "0s",
    }
    rounds = {
        "sites.file": str(file),
        "auction.interval": "12h",
        "demand.value_spread": 0.05,
        "demand.step": "1h",
    }
    return STEADY | apart | rounds | playing("shade", "Rest", "Lessor 1", "Lessor 2", by=0)


@pytest.fixture(scope="module")
def study(world, tmp_path_factory):
    vary, out = {"auction.mechanism": ["da2", PAY_AS_BID]}, tmp_path_factory.mktemp("study")
    return market.incentives({}, set=world, vary=vary, replications=5, workers=1, out=out, report=False)


def test_one_site_gains_nothing_under_da2_and_much_if_it_pays_its_bid(study):
    truthful, paying = study.labels
    stored = json.loads((study.path / "study.json").read_text())
    assert stored["gains"] == study.gains == {"Solo": 0}
    assert stored["found"][truthful]["equilibrium"] == "found" and study.settings() == {}
    reply = study.replies.set_index(["variant", "case"]).loc[paying, "alone"]
    # Truthful, it pays all that the channel is worth: 4 GB an hour, at about 1 each.
    assert (
        reply.baseline == approx(0, abs=1e-9)
        and reply.verdict == "higher"
        and reply.difference > 0.5 * 4 * 24
    )
    assert study.settings("Solo", paying)["providers.Solo.options.bids"] >= 0.6
    assert "No provider was found to gain" in study.answer and "lower bounds" in study.answer
    assert any("strategy is kept for" in note for note in study.notes)


def test_the_search_never_sees_the_seeds_that_measure(study):
    seeds = study.runs.groupby(study.runs.stage == "search").seed.unique()
    assert len(seeds[True]) == 6 and len(seeds[False]) == 5 and not set(seeds[True]) & set(seeds[False])


def test_its_settings_repeat_a_case_in_compare(study, world, tmp_path):
    paying = study.labels[1]
    changes = world | {"auction.mechanism": PAY_AS_BID} | study.settings("cartel", paying)
    again = market.compare({}, set=changes, replications=5, workers=1, out=tmp_path, report=False)
    again = again.estimates.set_index("figure")["mean"]
    effects = study.effects.query("variant == @paying and case == 'cartel'").set_index("figure")
    assert effects["mean"]["gain_per_day.the small operators"] == approx(again["gain_per_day.Solo"])
    for figure in ("welfare_per_day", "revenue_per_day", "starved_hours_per_day"):
        assert effects["mean"][figure] == approx(again[figure])
    assert effects.verdict["revenue_per_day"] == "lower"


def test_it_resumes_to_the_same_answer_and_reports(study, tmp_path, cli):
    copy = shutil.copytree(study.path, tmp_path / "copy")
    for lost in sorted(copy.glob("runs/*.json"))[::25]:
        lost.unlink()
    manifest = json.loads((copy / "manifest.json").read_text())
    (copy / "manifest.json").write_text(json.dumps(manifest | {"status": "interrupted"}))
    printed = cli("resume", copy, "--workers", 1)
    assert printed.code == 0 and "--set providers.Solo.strategy=shade" in printed.out
    assert market.load(copy).summary == study.summary
    page = (copy / "report.html").read_text()
    assert "Does the ranking survive?" in page and "providers.Solo.options.bids" in page


def test_precision_adds_fresh_seeds(world, tmp_path, cli):
    (file := tmp_path / "world.toml").write_text(scenario(world, {"auction.mechanism": PAY_AS_BID}).toml())
    flags = (
        "--replications",
        3,
        "--precision",
        "1%",
        "--max-replications",
        7,
        "--cartel",
        "Solo",
        "--workers",
        1,
    )
    found = json.loads(
        cli("incentives", file, *flags, "--json", "--no-report", "--out", tmp_path / "out").out
    )
    assert found["replications"] == 7 and any("was not reached" in note for note in found["notes"])


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"cartel": ["Sole"]}, "cartel: 'Sole' is no provider that is free to choose. Did you mean 'Solo'"),
        ({"set": {"providers.Solo.takes_part": False}}, "nothing to search"),
    ],
)
def test_bad_requests_are_refused_before_any_run(world, asked, words, tmp_path):
    with pytest.raises(market.InputError, match=words):
        market.incentives(scenario(world), out=tmp_path / "out", **asked)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("status", "words"),
    [("circles", "go in circles"), ("unsettled", "had not settled"), ("refuted", "that Solo would leave")],
)
def test_the_answer_says_when_there_is_no_equilibrium(study, status, words):
    label = study.labels[1]
    replies, effects = (table[table.variant == label] for table in (study.replies, study.effects))
    replies = pd.concat([replies, replies[replies.case == "alone"].assign(case="leaving")])
    assert words in variant_answer(study.summary["found"][label] | {"equilibrium": status}, replies, effects)


@pytest.mark.parametrize("name", ["A.B Ltd.", 'the "big" one', "a=b"])
def test_any_name_survives_in_the_settings(name):
    base = scenario({"providers": {name: {"lessor": True}}})
    own = base.changed(settings_of(base, [Player(name, {})], (Play(asks=0.5, channels=1),))).providers
    assert list(own) == [name] and own[name].lessor
    assert (own[name].strategy, own[name].options) == ("withhold", {"asks": 0.5, "channels": 1})


def test_an_empty_market_is_pointed_out(world, study, tmp_path):
    roomy = world | {"demand.mean_load": 1}
    empty = market.incentives({}, set=roomy, replications=2, workers=1, out=tmp_path, report=False)
    assert empty.gains == {"Solo": 0} and empty.settings("Solo") == empty.settings("cartel") == {}
    assert any("Nothing was traded in 2 of 2 truthful runs" in warning for warning in empty.warnings)
    assert not any("Nothing was traded" in warning for warning in study.warnings)


def test_a_reply_that_fresh_seeds_do_not_bear_out_is_not_shown_as_best(study):
    label = study.labels[1]
    assert replies_table(study, label)["best reply"][0].startswith("bids ")
    lucky = SimpleNamespace(_currency="", replies=study.replies.assign(difference=0.0))
    assert replies_table(lucky, label)["best reply"][0].startswith("is truthful (no gain if it bids ")
