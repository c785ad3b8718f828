import numpy as np
import pytest

import market
from market.study.analyses.places import split_causes

SMALL = {"horizon": "2d", "sites.count": 60, "demand.step": "30min", "starvation.threshold": "3h"}


@pytest.mark.parametrize(
    ("starves", "shares"),
    [
        (lambda place, load, luck: place + 0 * load > 0.7, (1, 0, 0)),
        (lambda place, load, luck: load > 0.7, (0, 1, 0)),
        (lambda place, load, luck: luck > 0.7, (0, 0, 1)),
        # Each of two even chances explains 1/16 of a variance of 3/16.
        (lambda place, load, luck: (place > 0.5) & (load > 0.5), (1 / 3, 1 / 3, 1 / 3)),
    ],
)
def test_planted_causes_get_their_shares_from_five_seeds(starves, shares):
    draws = np.random.default_rng(1)
    place, (load, luck) = draws.random(2000), draws.random((2, 5, 2000))
    _, split = split_causes(starves(place, load, luck).astype(float), [load])
    assert (split["place"], split["load"], split["rest"]) == pytest.approx(shares, abs=0.04)


def test_a_load_that_no_seed_changes_counts_as_the_place():
    load = np.tile(np.arange(50.0), (4, 1))
    by_load, split = split_causes((load > 40).astype(float), [load])
    assert split["place"] == 1 and not by_load.any()


def test_chances_and_holders_match_plain_counts_and_the_scenario_leads(tmp_path):
    changes = SMALL | {"auction.interval": "1h", "auction.regroup_every": 0, "capacity.utilisation": 0.5}
    found = market.starvation("city", set=changes, replications=3, workers=1, report=False, out=tmp_path)
    assert found.variant == "merge=random" and found.answer.startswith("With merge=random, ")
    seeds = market.load(tmp_path).runs.seed[:3]
    runs = [market.simulate("city", set=changes, seed=seed) for seed in seeds]
    starved = np.array([run.sites.starved for run in runs])
    sites = found.sites.query("variant == 'merge=random'")
    assert sites.chance.tolist() == pytest.approx(starved.mean(axis=0)) and starved.any()
    assert (starved.mean() + sites.from_place + sites.from_load).tolist() == pytest.approx(
        sites.chance.tolist()
    )
    assert f"{starved.any(axis=0).sum()} of the 60 sites starved at some time" in found.answer
    blocked = sum(run.sites.groupby("provider", observed=True).blocked_hours.sum() for run in runs) / (3 * 2)
    holders = found.holders.query("variant == 'merge=random' and measure == 'blocked_hours_per_day'")
    assert holders.set_index("provider")["mean"].to_dict() == pytest.approx(blocked.to_dict())
    assert sites.blocked_hours.sum() == pytest.approx(2 * blocked.sum(), rel=1e-4) and blocked.sum() > 0
    causes = found.causes.query("variant == 'merge=random' and measure == 'share_of_lost_bids'")
    expected = np.mean([run.waits.no_supply.sum() / run.waits.rounds.sum() for run in runs])
    assert causes.set_index("cause")["mean"].no_supply == pytest.approx(expected) and expected > 0


def test_a_mechanism_without_a_merge_is_not_studied_under_two(tmp_path):
    changes = SMALL | {"auction.mechanism": "clock", "horizon": "1d"}
    found = market.starvation("downtown", set=changes, replications=2, workers=1, report=False, out=tmp_path)
    assert "merge" not in found.answer and len(market.load(tmp_path).labels) == 1
