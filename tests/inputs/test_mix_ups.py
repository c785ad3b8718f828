"""Traffic given as sites, and sites given as traffic."""

import pytest

from tests.inputs.samples import CLEAN, HOURS, assert_the_towers, long_form, refusal, sites, trace, zipped

PLAIN = long_form("time,cell,load", "{t},{cell},{v}")
TRAFFIC = {
    "plain": PLAIN,
    "numbered counters": long_form(
        "time,cell,load,Mode1,Mode2", lambda t, cell, v: f"{t},{cell},{v},{v % 2},0.5"
    ),
    "like degrees": long_form("time,cell,down,up", lambda t, cell, v: f"{t},{cell},{v + 100:.3f},{v:.3f}"),
    "pivot": "cell,Monday at 1,Monday at 2,Monday at 3\na,5,6,7\nb,8,9,4\n",
    "archive": zipped({"load.csv": PLAIN, "cells.csv": "cell,band\nnorth,800\n"}),
}


@pytest.mark.parametrize("form", TRAFFIC)
def test_traffic_given_as_sites_is_refused_as_that(form):
    assert "this is traffic over time" in refusal(sites, TRAFFIC[form])


def test_sites_given_as_traffic_are_refused_as_that():
    assert "this is a list of sites" in refusal(trace, CLEAN)


def test_each_is_found_in_an_archive_of_both():
    both = zipped({"a.csv": TRAFFIC["numbered counters"], "b.csv": CLEAN})
    assert_the_towers(sites(both))
    assert trace(both).names == ["north", "south"]


@pytest.mark.parametrize("ends", ["source,target", "cell1,cell2"])
def test_conflicts_may_have_the_time_of_their_measurement(ends):
    rows = "".join(f"{time},S{n},S{n + 1}\n" for n, time in enumerate(HOURS[:9]))
    assert len(sites(f"time,{ends}\n{rows}").conflicts) == 9


def test_readings_are_not_taken_for_the_names_of_sites():
    content = "mode1,mode2,mode3\n" + "".join(f"0.98{n}5,0.98{n + 1}5,0.125\n" for n in range(8))
    assert "look like readings" in refusal(sites, content)
    assert len(sites(content, kind="graph").sites) == 9
