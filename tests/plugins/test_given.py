"""Plug-ins passed as classes and objects."""

import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest

import market
from market.plugins import given
from market.results.recording import Recording
from market.scenario.loading import load_scenario
from tests.simulation.strategic.schemers import HERE, PayAsBid
from tests.simulation.worlds import assert_same_results, small

KEY = "providers.Operator A.strategy"
TINY = {"horizon": "6h", "sites.count": 40, "providers.Operator A.load": 3}
NOTEBOOK = """
import numpy as np
SHARE = 0.5

def keep(values, share):
    return values * np.float64(share)

class Mine:
    def __init__(self, share=SHARE):
        self.share = share

    def bid(self, situation):
        return keep(situation.values, self.share)

    def ask(self, cost):
        return cost
"""


def notebook(source=NOTEBOOK):
    cells = {"__name__": "__main__"}
    exec(source, cells)
    return cells["Mine"]


def shaded(share):
    return small(TINY | {KEY: "shade", "providers.Operator A.options": {"bids": share}})


def test_a_class_takes_options_and_an_object_is_copied_as_it_stands():
    mine = notebook()
    one = mine(0.25)
    assert_same_results(small(TINY | {KEY: mine}), shaded(0.5))
    assert_same_results(small(TINY | {KEY: mine, "providers.Operator A.options.share": 0.25}), shaded(0.75))
    early = load_scenario({"providers": {"Operator A": {"strategy": one}}}, TINY)
    one.share = 0.5
    assert_same_results(market.simulate(early), shaded(0.75))
    assert_same_results(market.simulate(early.changed({KEY: one})), shaded(0.5))
    assert shaded(0.5).summary != shaded(0.75).summary


def test_a_mechanism_and_a_rule_may_be_passed_too_even_in_an_event():
    class Half:
        def start(self, participants):
            return np.zeros(0)

        def update(self, evidence, hours, clean_hours, verdicts):
            return np.full(len(verdicts), 0.5)

    named = small(TINY | {"auction.mechanism": f"{HERE}:PayAsBid"})
    for mechanism in (PayAsBid, PayAsBid()):
        assert_same_results(small(TINY | {"auction.mechanism": mechanism}), named)
    assert given.name_of(PayAsBid) == f"{HERE}:PayAsBid"
    later = small(TINY | {"events": [{"kind": "policy", "at": "3h", "set": {"reputation.rule": Half()}}]})
    assert set(later.sites.reputation) == {0.5}
    round = {"buyers": [{"id": "x", "bid": 9}, {"id": "y", "bid": 8}], "conflicts": [["x", "y"]]}
    round["sellers"] = [{"id": "a", "ask": 1}, {"id": "b", "ask": 2}]
    assert market.clear(round, PayAsBid).revenue == 9
    assert market.audit(PayAsBid, rounds=20).finding.kind == "profitable lie"


def test_a_name_tells_apart_what_behaves_apart():
    mine, edited = notebook(), notebook(NOTEBOOK.replace("return cost", "return 2 * cost"))
    plugins = [mine, edited, mine(), mine(0.1), mine(np.zeros(9999)), mine(np.eye(1, 9999, 5000)[0])]
    assert len(set(map(given.name_of, plugins))) == len(plugins)
    assert given.name_of(mine(0.1)) == given.name_of(notebook()(0.1))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({KEY: object()}, "providers.Operator A.strategy: .* is not a strategy: it needs the methods bid"),
        (
            {KEY: notebook()(), "providers.Operator A.options.share": 1},
            "is an object, so it takes no options",
        ),
        ({KEY: notebook()(threading.Lock())}, "this Mine cannot be copied"),
    ],
)
def test_what_cannot_serve_is_refused(changes, words):
    with pytest.raises(market.InputError, match=words):
        small(changes)


def test_worker_processes_get_what_a_notebook_defined(tmp_path):
    mine = notebook()
    vary = {KEY: (strategy for strategy in [mine, mine(0.25)])}
    asked = {"set": TINY, "replications": 2, "report": False}
    study = market.compare(vary=vary, workers=2, out=tmp_path / "given", **asked)
    asked["set"] = TINY | {KEY: "shade"}
    vary = {"providers.Operator A.options.bids": [0.5, 0.75]}
    expected = market.compare(vary=vary, workers=1, out=tmp_path / "named", **asked)
    assert study.runs.welfare.tolist() == expected.runs.welfare.tolist()
    assert all(label.startswith("strategy=Mine@") for label in study.labels)


def test_a_parcel_that_stays_in_this_process_leaves_the_users_class_alone():
    mine = notebook()
    bid = mine.bid
    pickle.loads(pickle.dumps(given.Parcel.of([{KEY: given.name_of(mine)}]))).open()
    assert mine.bid is bid


def test_what_cannot_be_sent_runs_here_unless_workers_are_asked_for(tmp_path):
    mine = notebook(NOTEBOOK.replace("SHARE = 0.5", "import threading; SHARE = 0.5; LOCK = threading.Lock()")
                    .replace("return cost", "return LOCK and cost"))  # fmt: skip
    asked = {"set": TINY | {KEY: mine}, "replications": 2, "report": False}
    assert market.compare(out=tmp_path / "here", **asked).failures.empty
    with pytest.raises(market.InputError, match=r"Mine@\w+ cannot be sent to another process"):
        market.compare(workers=2, out=tmp_path / "away", **asked)


def test_a_resume_elsewhere_needs_the_same_object_again(tmp_path, monkeypatch):
    with Recording.create(load_scenario({}, TINY | {KEY: notebook()(0.25)}), tmp_path / "run") as run:
        run.simulation.advance(7200)
        run.checkpoint()
    monkeypatch.setattr(given, "_given", {})
    with pytest.raises(market.InputError, match=r"passed from Python.*market.resume\(FOLDER, plugins="):
        market.resume(tmp_path / "run")
    with pytest.raises(market.InputError, match="The Mine that was passed here differs"):
        market.resume(tmp_path / "run", plugins=[notebook()(0.3)])
    resumed = market.resume(tmp_path / "run", plugins=[notebook()(0.25)], report=False)
    assert resumed.summary == shaded(0.75).summary


def test_a_name_is_the_same_in_every_process():
    made = "Mine({'sets': {'a', 'b', 'c'}, 'dice': np.random.default_rng(1), 'helper': keep})"
    script = f"{NOTEBOOK}\nfrom market.plugins.given import name_of\nname = name_of({made})\n"
    cells = {"__name__": "__main__"}
    exec(script, cells)
    other = subprocess.run([sys.executable, "-c", script + "print(name)"], capture_output=True, text=True)
    assert other.stdout.strip() == cells["name"], other.stderr
