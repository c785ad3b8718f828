import numpy as np
import pandas as pd
import pytest

import market
from market.reports.page import Figure
from market.reports.studies.study_report import analysis_report
from market.study.analyses.places import site_chances, split_causes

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


@pytest.mark.parametrize("of_place", [0, 0.3])
def test_a_sites_luck_is_not_laid_to_its_place(of_place):
    draws = np.random.default_rng(2)
    added = of_place * draws.choice([-1, 1], 2000)
    runs = pd.DataFrame({"replication": np.repeat(range(5), 2000), "site": np.tile(range(2000), 5)})
    runs["starved"], runs["load"] = (draws.random((5, 2000)) < 0.4 + added).ravel(), draws.random(10_000)
    rest = dict.fromkeys(["variant", "provider", "x", "y", "degree", "capacity", "blocked_hours"], 1)
    sites, _ = site_chances(runs.assign(**rest), 0.95)
    # Among the sites that it gives a high part, the true part is on average that.
    high = (sites.chance > 0.5).to_numpy()
    assert sites.from_place[high].mean() == pytest.approx(added[high].mean(), abs=0.03)


def test_a_load_that_no_seed_changes_counts_as_the_place():
    load = np.tile(np.arange(50.0), (4, 1))
    by_load, split = split_causes((load > 40).astype(float), [load])
    assert split["place"] == 1 and not by_load.any()


def test_chances_and_holders_match_plain_counts_and_the_scenario_leads(tmp_path):
    changes = SMALL | {"auction.interval": "1h", "auction.regroup_every": 0, "capacity.utilisation": 0.5}
    changes["supply.price"] = 1
    found = market.starvation("city", set=changes, replications=3, workers=1, report=False, out=tmp_path)
    assert found.variant == "merge=random" and found.answer.startswith("With merge=random, ")
    seeds = market.load(tmp_path).runs.seed[:3]
    runs = [market.simulate("city", set=changes, seed=seed) for seed in seeds]
    starved = np.array([run.sites.starved for run in runs])
    sites = found.sites.query("variant == 'merge=random'")
    assert sites.chance.tolist() == pytest.approx(starved.mean(axis=0)) and starved.any()
    assert (starved.mean() + sites.from_place + sites.from_load + sites.from_luck).tolist() == pytest.approx(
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
    # Each hourly bid that found no supply is an hour that some holders share. The last is a little short.
    assert 3 * 2 * blocked.sum() == pytest.approx(sum(run.summary["no_supply"] for run in runs), rel=1e-3)
    figures = analysis_report(found).named(Figure)
    assert {"chance-of-starving", "what-its-place-adds", "hours-in-the-way"} <= figures.keys()


def test_a_mechanism_without_a_merge_is_not_studied_under_two(tmp_path):
    changes = SMALL | {"auction.mechanism": "clock", "horizon": "1d"}
    found = market.starvation("downtown", set=changes, replications=2, workers=1, report=False, out=tmp_path)
    assert "merge" not in found.answer and len(market.load(tmp_path).labels) == 1
