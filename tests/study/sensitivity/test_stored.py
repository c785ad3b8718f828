"""A stored sensitivity study must open for ever. Mend the code, and never the fixture."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import market

STORED = Path(__file__).parents[2] / "fixtures/format-2/sensitivity"


def test_it_opens_reports_and_resumes(tmp_path):
    folder, stored = shutil.copytree(STORED, tmp_path / "s"), json.loads((STORED / "study.json").read_bytes())
    study = market.load(folder)
    assert (study.best_share, study.safest) == (stored["best_share"], stored["safest"])
    assert set(study.drivers) == {"handoff.retune_cost", "auction.delay", "seed"}
    assert study.by_world().idxmax(axis=1).tolist() == study.worlds.best.tolist()
    assert "What decides it" in market.report(folder).read_text("utf-8")
    worlds, manifest = study.worlds, folder / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"finished"', '"interrupted"'))
    (folder / "runs/swap-seed-001-00001.json").unlink()
    kept = {file: file.stat().st_mtime_ns for file in folder.glob("runs/*")}
    resumed = market.resume(folder, workers=1, report=False)
    assert kept == {file: file.stat().st_mtime_ns for file in kept} and len(resumed.runs) == len(kept) + 1
    assert resumed.drivers["handoff.retune_cost"] == pytest.approx(stored["drivers"]["handoff.retune_cost"])
    assert any("An earlier release drew these worlds" in warning for warning in resumed.warnings)
    pd.testing.assert_frame_equal(resumed.worlds, worlds)
