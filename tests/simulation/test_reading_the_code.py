"""What lets a newcomer follow a run: no circle of imports, and kernels that a debugger can enter."""

import graphlib
import json
import os
import subprocess
import sys

import grimp
import pytest

import market

BUSY = {"horizon": "3h", "sites.count": 24, "auction.interval": "1h", "faults.careless_rate": 100}
ON_LOTS = BUSY | {"capacity.utilisation": 0.9, "supply.price": 1}
RUNS = [
    ("downtown", BUSY),
    ("downtown", BUSY | {"auction.mechanism": "clock", "auction.trigger": "hybrid"}),
    ("downtown", BUSY | {"auction.mechanism": "district", "providers.Operator A.strategy": "learn"}),
    ("city", ON_LOTS | {"events": [{"kind": "incumbent", "at": "1h", "duration": "1h", "takes": 6}]}),
    ("city", ON_LOTS | {"auction.mechanism": "clock", "radio.faults": "physics"}),
    ("metro", ON_LOTS | {"auction.term": "2h", "roaming.enabled": True, "sites.count": 16}),
]
STEPPING = """
import json, sys, market
from market.simulation.trading import valuation

seen = set()
def watch(frame, event, _):  # As a debugger does.
    if frame.f_code is valuation.make_bids.__code__:
        seen.add("usual" in frame.f_locals)
        sys.settrace(None)
sys.settrace(watch)
print(json.dumps([market.simulate(name, set=changes).summary for name, changes in json.loads(sys.argv[1])]))
assert seen == {True}
"""


def test_no_import_comes_back_to_where_it_began():
    graph = grimp.build_graph("market", cache_dir=None)
    inside = graph.find_descendants("market.simulation")
    imports = {module: graph.find_modules_directly_imported_by(module) & inside for module in inside}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(inside)


def test_a_run_without_compiling_can_be_stepped_into_and_ends_the_same():
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", STEPPING, json.dumps(RUNS)]
    printed = subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    for plain, (name, changes) in zip(json.loads(printed), RUNS, strict=True):
        assert plain["wins"] > 0
        for figure, value in market.simulate(name, set=changes).summary.items():
            assert plain[figure] == (value and pytest.approx(value, rel=1e-5)), figure
