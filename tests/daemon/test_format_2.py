"""A daemon's state with a market on lots must open for ever. Mend the code, and never the fixture."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

import market
from market.daemon.http.forks import side_by_side
from market.daemon.queue.store import Store
from market.daemon.settings import Settings
from market.daemon.workers.studies import view_study
from market.daemon.workers.timelines import sum_spans

STORED = Path(__file__).parents[1] / "fixtures/format-2/daemon"


def test_its_runs_are_shown_and_its_study_goes_on(tmp_path):
    settings = Settings(state=shutil.copytree(STORED, tmp_path / "state"))
    with closing(Store(settings.state / "queue.sqlite")) as store:
        (fork, parent), (study,) = store.newest("run", "finished", 9, 0), store.unfinished()
    assert fork.parent == parent.id and json.loads(settings.picture(parent.id, "view").read_text())["visits"]
    totals = side_by_side(*(sum_spans(settings, job.id, job.time) for job in (fork, parent)))
    for job in (fork, parent):
        assert market.load(settings.folder("run", job.id)).summary["welfare"] == job.summary["welfare"]
        assert totals[job.name]["welfare"][-1] == pytest.approx(job.summary["welfare"])
    finished = market.resume(settings.folder("study", study.id), workers=1, report=False)
    assert finished.labels == ["reputation=false", "reputation=true"] and finished.failures.empty
    assert json.loads(view_study(settings, study.id))["figures"]
