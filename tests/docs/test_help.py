"""The example in each public function's help."""

import ast
import doctest
import inspect
import json
from functools import wraps

import pandas
import pytest

import market
from tests.api.test_frames import LOADS, TOWERS

FUNCTIONS = {name: f for name in market.__all__ if inspect.isfunction(f := getattr(market, name))}
NOT_RUN = {"follow", "jobs", "serve", "submit", "incentives"}  # They need a daemon, or hundreds of runs.
ROUND = {
    "buyers": [{"id": "a", "bid": 40}, {"id": "b", "bid": 50}],
    "sellers": [{"id": "s1", "ask": 20}, {"id": "s2", "ask": 35}],
    "conflicts": [["a", "b"]],
}
SMALL = {"horizon": "1d", "sites.count": 30}
FEW = {"workers": 1, "report": False, "replications": 2, "worlds": 4, "draws": 2, "rounds": 6}


def examples(name):
    return doctest.DocTestParser().get_examples(inspect.getdoc(FUNCTIONS[name]))


def shrunk(function):
    """An example shows a real piece of work. Here it does a small one."""
    takes = inspect.signature(function).parameters

    @wraps(function)
    def call(*given, **named):
        if "scenario" in takes or "draws" in takes or function is FUNCTIONS["audit"]:
            named |= {key: value for key, value in FEW.items() if key in takes}
            named |= {"set": named.get("set", {}) | SMALL} if "set" in takes else {}
        return function(*given, **named)

    return call


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With the files that the examples name."""
    folder = tmp_path_factory.mktemp("help")
    TOWERS.to_csv(folder / "towers.csv", index=False)
    LOADS.rename_axis(columns="cell").stack().rename("Download").to_csv(folder / "kpi.csv")
    (folder / "round.json").write_text(json.dumps(ROUND))
    (folder / "rounds.jsonl").write_text(f"{json.dumps(ROUND)}\n" * 2)
    market.run("city", set=SMALL, out=folder / "logs/first", report=False)
    return folder


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_has_an_example_that_fits_its_signature(name):
    nodes = ast.walk(ast.parse("".join(example.source for example in examples(name))))
    calls = [
        node for node in nodes if isinstance(node, ast.Call) and ast.unparse(node.func) == f"market.{name}"
    ]
    assert calls, f"give market.{name} an example in its docstring, after >>>"
    for call in calls:
        inspect.signature(FUNCTIONS[name]).bind(*call.args, **{key.arg: key for key in call.keywords})


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - NOT_RUN))
def test_the_example_runs(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    for each, function in FUNCTIONS.items():
        monkeypatch.setattr(market, each, shrunk(function))
    names = {"market": market, "pandas": pandas}
    for example in examples(name):
        if example.want:
            assert repr(eval(example.source, names)) == example.want.strip()
        else:
            exec(example.source, names)
