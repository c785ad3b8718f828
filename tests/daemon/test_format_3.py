"""A daemon's state with terms and building must open for ever. Mend the code, and never the fixture."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest

import market
from market.daemon.queue.store import Store
from market.daemon.settings import Settings

STORED = Path(__file__).parents[1] / "fixtures/format-3/daemon"


def test_its_run_goes_on_from_mid_term_and_its_appraisal_opens(tmp_path):
    settings = Settings(state=shutil.copytree(STORED, tmp_path / "state"))
    with closing(Store(settings.state / "queue.sqlite")) as store:
        (whole,), (study,) = (store.newest(kind, "finished", 9, 0) for kind in ("run", "study"))
        (paused,) = store.unfinished()
    run = market.load(settings.folder("run", whole.id))
    assert run.summary["built"] == run.years.built.sum() > 0 and whole.asked["scenario"] == "metro"
    resumed = market.resume(settings.folder("run", paused.id), report=False)
    for figure, value in run.summary.items():
        assert resumed.summary[figure] == (value and pytest.approx(value, rel=1e-9)), figure
    appraisal = market.load(settings.folder("study", study.id))
    assert appraisal.savings == study.summary["savings"] and appraisal.savings["roaming"] > 0
    assert appraisal.parties.saving.sum() == pytest.approx(sum(appraisal.savings.values()))
    assert appraisal._repr_html_()
