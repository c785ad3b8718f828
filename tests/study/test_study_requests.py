import pytest

import market
from market.study.figures import Limit, parse_limit
from market.study.ledger import replication_seed
from market.study.plan import plan_study
from market.study.study_files import bundled_studies, read_study, split_values

HUNDRED = ",".join(map(str, range(1, 101)))
MISTAKES = [
    ("compare downtown --vary auction.intervall=1h,2h", "Did you mean auction.interval?"),
    ("compare downtown --vary auction.interval=1h,soon", "'soon' is not a duration"),
    ("compare downtown --vary auction.mechanism=da2,tursT", "Did you mean 'trust'?"),
    (f"compare downtown --vary sites.count={HUNDRED} --vary sites.layout={HUNDRED}", "10,000 variants"),
    ("compare downtown --replications 1000000", "runs are past the limit"),
    ("compare downtown --replications 1", "replications"),
    ("compare downtown --vary auction.interval", "write KEY=A,B"),
    ("compare downtown --vary auction.interval=1h,,2h", "not a list of values"),
    ("compare downtown --vary seed=1,2", "its own seed"),
    ("compare downtown --vary horizon=1d --vary horizon=2d", "given twice"),
    ("compare downtown --vary horizon=1d,2d --set horizon=3d", "both set and varied"),
    ("compare downtown --set horizon=forever", "runs that end"),
    ("compare downtown --figure welfair", "Did you mean 'welfare'?"),
    ("compare downtown --figure gain_per_day.Nobody", "no such provider"),
    ("compare downtown --precision 5", 'write it as "5%"'),
    ("compare downtown --warmup 36h", "whole days"),
    ("compare downtown --warmup 30d", "leaves nothing"),
    ("compare downtown --workers 0", "workers must be"),
    ("compare downtown --workers 2 --scheduler=", "not both"),
    ("compare polcy", "Did you mean 'policy'?"),
    ("compare frequency", "market tune frequency"),
    ("tune policy", "market compare policy"),
    ("tune downtown --vary auction.merge=degree,random", "tune cannot vary auction.merge"),
    ("tune downtown --trigger periodic --vary auction.threshold=0.1,0.2", "has no effect"),
    ("tune downtown --limit handoffs<=500", "put the limit on handoffs_per_day"),
    ("tune downtown --limit longest_wait<=12", "with a unit"),
    ("tune downtown --limit fairness", "not a limit"),
    ("tune downtown --set horizon=10min", "no setting fits"),
]


@pytest.mark.parametrize(("line", "words"), MISTAKES, ids=[line[:60] for line, _ in MISTAKES])
def test_a_mistake_is_refused_before_anything_is_written(line, words, cli, tmp_path):
    printed = cli(*line.split(), "--out", tmp_path / "study")
    assert printed.code == 2 and words in printed.err and not printed.out
    assert not (tmp_path / "study").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('scenario = "downtown"\nreplicatons = 3', "Did you mean replications?"),
        ('format = 2\nscenario = "downtown"', "later release"),
        ('[vary]\nhorizon = "1d"', "needs a list"),
        ('limits = ["fairness>=0.5"]', "limits is for tune"),
        ('scenario = "gone.toml"', "no such file"),
    ],
)
def test_a_mistake_in_a_study_file_is_named(text, words, tmp_path):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(market.InputError, match=words):
        market.compare(tmp_path / "mine.toml", out=tmp_path / "out")


def test_a_folder_in_use_is_never_overwritten(tmp_path):
    (tmp_path / "precious").touch()
    with pytest.raises(market.InputError, match="never overwritten"):
        market.compare(out=tmp_path)


@pytest.mark.parametrize("name", bundled_studies())
def test_every_bundled_study_is_sound(name):
    plan = plan_study(read_study(bundled_studies()[name]))
    assert len(plan.variants) > 1 and plan.check() == []
    assert market.studies().set_index("name").kind[name] == plan.request.kind


def test_a_varied_key_that_cannot_act_is_noted():
    plan = plan_study(
        {"set": {"auction.trigger": "on-demand"}, "vary": {"auction.interval": ["15min", "1h"]}}
    )
    assert plan.check() == ["In some variants: auction.interval has no effect with the on-demand trigger."]


def test_values_split_at_commas_outside_brackets_and_quotes():
    assert split_values("a, [1,2],{x=\"1,]\"},'b,c',O'Neil") == ["a", "[1,2]", '{x="1,]"}', "'b,c'", "O'Neil"]


def test_limits_take_units_and_know_which_way_they_point():
    assert parse_limit("longest_wait <= 90min") == Limit("max_wait_hours", True, 1.5)
    assert parse_limit("handoffs_per_day=500") == Limit("handoffs_per_day", True, 500)
    assert parse_limit("fairness=.6") == Limit("site_fairness", False, 0.6)


def test_no_two_studies_or_stages_share_a_seed():
    seeds = {
        replication_seed(s, stage, r) for s in (1, 2) for stage in ("search", "confirm") for r in range(50)
    }
    assert len(seeds) == 200


def test_tuning_searches_what_is_asked_and_holds_what_is_set():
    def tried(key, **request):
        return {v.values.get(key) for v in plan_study({"kind": "tune", **request}).variants if v.candidate}

    assert tried("auction.trigger") == {"periodic", "on-demand", "hybrid"}
    assert tried("auction.trigger", set={"auction.trigger": "hybrid"}) == {"hybrid"}
    assert tried("auction.interval", vary={"auction.interval": ["60min", "2h"]}) == {"1h", "2h"}
    assert tried("auction.min_gap", triggers=["hybrid"], set={"auction.min_gap": "20min"}) == {"20min"}
    assert "5min" in tried("auction.interval") - tried("auction.interval", set={"auction.delay": "6min"})
