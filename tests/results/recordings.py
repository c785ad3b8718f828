"""Runs stopped part of the way, and the comparison of two folders."""

from pydantic import TypeAdapter

import market
from market.results.recording import Recording
from market.scenario.events import Event
from market.scenario.loading import load_scenario
from market.scenario.units import DAY
from tests.simulation.worlds import assert_same_results

BUSY = {"horizon": "6d", "sites": {"count": 80}, "faults": {"careless_share": 0.3}}
EVENTS = [
    {"kind": "crowd", "position": [0, 0], "radius": "800m", "duration": "30h"},
    {"kind": "site_down", "site": "site-07"},
    {"kind": "policy", "set": {"auction.trigger": "hybrid", "reputation.rule": "penalty"}},
    {"kind": "seller_leaves", "provider": "Lessor 1"},
    {"kind": "reform"},
    {"kind": "site_up", "site": "site-07"},
    {"kind": "seller_returns", "provider": "Lessor 1"},
]


def event(fields, at):
    return TypeAdapter(Event).validate_python({"at": f"{at}s", **fields})


def play(run, until):
    while run.simulation.state.now < until:
        run.step(until)


def interrupted(folder, changes=None, days=(1, 2, 3), retain=None):
    """With a checkpoint at the end of each of these days, and no other."""
    with Recording.create(load_scenario(BUSY, changes), folder, retain) as run:
        for day in days:
            run.simulation.advance(day * DAY)
            run.checkpoint()
    return folder


def assert_same_folders(one, other):
    assert_same_results(market.load(one), market.load(other))
    assert (one / "events.jsonl").read_bytes() == (other / "events.jsonl").read_bytes()
