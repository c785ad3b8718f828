"""Which facts are drawn, which are held, and what is refused."""

import pandas as pd
import pytest

import market
from market.scenario.loading import bundled_scenarios, load_scenario
from market.study.plan import plan_study
from market.study.sensitivity.ranges import read_assumption
from market.study.sensitivity.unknowns import uncertain_keys

HOURLY = {"auction.interval": ["1h"]}
MISTAKES = [
    ("--assume handoff.retune_cost=2..0.1", "reversed. Write 0.1..2"),
    ("--assume auction.delay=2min..30s", "reversed"),
    ("--assume handoff.retune_cost=1..1.0", "use --set"),
    ("--assume auction.merge=degree..random", "not an amount"),
    ("--assume auction.mechanism=1..2", "not an amount"),
    ("--assume reputation.enabled=false..true", "not an amount"),
    ("--assume auction.reserve=none..5", "not an amount"),
    ("--assume handoff.retune_cost=low..high", "should be a number"),
    ("--assume handoff.retune_cost=0.1,2", "LOW..HIGH"),
    ("--assume handoff.retune_cost=0...2", "LOW..HIGH"),
    ("--assume handoff.retune_cost=", "LOW..HIGH"),
    ("--assume handoff.retune_cost=0..inf", "finite"),
    ("--assume faults.accuracy=0.5..2", "less than or equal to 1"),
    ("--assume auction.delay=1..60", "with a unit"),
    ("--assume handoff.retune=0..1", "Did you mean handoff.retune_cost?"),
    ("--assume handoff.retune", "Did you mean handoff.retune_cost?"),
    ("--assume auction.reserve", "no plausible range"),
    ("--assume seed=1..9", "how to simulate"),
    ("--assume rest=1..2", "takes no range"),
    ("--assume faults.reach --assume faults.reach=1..2", "given twice"),
    ("--assume auction.fixed_cost=1..2 --vary auction.fixed_cost=1,2", "both varied and assumed"),
    ("--assume auction.fixed_cost=1..2 --set auction.fixed_cost=1", "both set and assumed"),
    (
        "--assume auction.delay=1s..20min --vary auction.interval=1h,15min",
        "in a world with auction.delay=20min",
    ),
    ("--assume auction.delay=1s..12min --assume auction.interval=10min..1h", "rounds would overlap"),
    ("--assume supply.channels=1..30", "past the limit of 64"),
    ("--assume faults.reach --worlds 1000000", "runs are past the limit"),
    ("--worlds 1", "worlds"),
    ("--worlds 50 --precision 10%", "not both"),
]


def plan(scenario="city", **request):
    return plan_study({"kind": "sensitivity", "scenario": scenario, "vary": HOURLY} | request)


def drawn(scenario="city", **request):
    return {assumption.key for assumption in plan(scenario, **request).assumptions}


@pytest.mark.parametrize(("flags", "words"), MISTAKES, ids=[flags for flags, _ in MISTAKES])
def test_a_mistake_is_refused_before_the_first_run(flags, words, cli, tmp_path):
    printed = cli("sensitivity", "city", *flags.split(), "--out", tmp_path / "study")
    assert printed.code == 2 and words in printed.err and not printed.out
    assert not (tmp_path / "study").exists()


def test_a_value_that_the_user_set_is_held(tmp_path):
    def held(scenario, **changes):
        made = plan(str(scenario), set=changes)
        assert not made.details["held"].keys() & {assumption.key for assumption in made.assumptions}
        return {key: value for key, value in made.details["held"].items() if value != 0}

    assert held("downtown") == held("city") == {}  # Although they spell out some defaults.
    assert held("starvation")["capacity.headroom"] == 0.9
    changes = {"handoff.retune_cost": 0.2, "auction.delay": "none", "faults": {"severity": 0.6}}
    assert held("city", **changes) == {
        "handoff.retune_cost": 0.2,
        "auction.delay": "30s",
        "faults.severity": 0.6,
    }
    (tmp_path / "mine.toml").write_text("format = 2\n[handoff]\nretune_cost = 0.2")
    assert held(tmp_path / "mine.toml") == {"handoff.retune_cost": 0.2}
    (tmp_path / "stored.toml").write_text(load_scenario("city", {"faults.severity": 0.9}).toml())
    assert held(tmp_path / "stored.toml") == {"faults.severity": 0.9}


def test_the_users_ranges_take_the_place_of_the_usual_unless_the_rest_are_asked_for():
    own = {"handoff.retune_cost": [1, 2], "faults.reach": "plausible"}
    assert [assumption.range for assumption in plan(assume=own).assumptions] == ["1..2", "1.5..3"]
    assert drawn(assume=own | {"rest": "plausible"}) == drawn()


def test_a_usual_range_that_does_not_fit_is_left_out_with_a_warning():
    made = plan(vary={"auction.interval": ["1min", "1h"]})
    assert "auction.delay" not in {assumption.key for assumption in made.assumptions}
    assert any(note.startswith("Warning: auction.delay is not drawn") for note in made.check())


def test_what_is_left_out_as_idle_changes_no_result(tmp_path):
    (tmp_path / "sites.csv").write_text(
        "lat,lon,capacity,range\n" + "".join(f"{53.3 + n / 500},-6.2,{15 + n},450\n" for n in range(12))
    )
    hours = pd.date_range("2024-01-01", periods=48, freq="h", name="time")
    pd.DataFrame({name: 5 + hours.hour * k for k, name in enumerate("abc")}, hours).to_csv(tmp_path / "t.csv")
    files = {
        "sites.file": str(tmp_path / "sites.csv"),
        "trace.file": str(tmp_path / "t.csv"),
        "trace.scale": 1,
    }
    still = {"demand.burst_rate": 0, "demand.noise": 0, "faults.careless_share": 0, "sites.count": 40}
    for name, changes, expected in [
        ("city", {"sites.count": 40}, {"capacity.headroom", "bidding.spare_below"}),
        ("downtown", still, {"demand.burst_length", "faults.careless_rate", "auction.prior_error"}),
        (
            "city",
            files,
            {"sites.conflict_range", "capacity.utilisation", "demand.spread", "demand.mean_load"},
        ),
    ]:
        made = plan(name, set=changes | {"horizon": "1d"})
        scenario, idle = made.scenarios[0], set(made.details["idle"])
        assert expected <= idle and not idle & {assumption.key for assumption in made.assumptions}
        ranges = [read_assumption(key, "plausible", scenario, scenario.changed) for key in idle]
        moved = market.simulate(scenario, set={a.key: a.written(a.high) for a in ranges}).summary
        assert moved == market.simulate(scenario).summary and moved["wins"]


def test_a_market_without_lessors_or_places_is_given_none():
    city, downtown = drawn("city"), drawn("downtown")
    assert "supply.lessors" in downtown - city
    assert "demand.place_share" in city - downtown and city < set(uncertain_keys(market.Scenario(format=2)))


def test_without_vary_it_asks_about_the_frequency_unless_that_is_fixed():
    def asked(scenario="city", **changes):
        made = plan(scenario, vary={}, set=changes, assume={"faults.reach": "plausible"})
        return [variant.label for variant in made.variants], made.details["own_variant"]

    labels, own = asked({"horizon": "4d", "auction": {"interval": "90min"}})
    assert labels == [f"interval={gap}" for gap in ("15min", "1h", "90min", "4h", "1d")]
    assert own == "interval=90min" and asked(**{"auction.interval": "1h"})[0] == ["city"]
    labels, own = asked("crowd")
    assert labels[0] == "trigger=periodic, interval=15min" and own == labels[-1] and "on-demand" in own
    assert "threshold=0.02" in asked(**{"auction.trigger": "hybrid"})[0]


@pytest.mark.parametrize("name", bundled_scenarios())
def test_every_bundled_scenario_can_be_studied(name):
    made = plan(name)
    assert len(made.assumptions) > 15 and made.details["notes"] == []


def test_a_precision_decides_the_number_of_worlds():
    assert plan(precision="10%").worlds == 97 and plan(precision="1%", max_replications=50).worlds == 50
