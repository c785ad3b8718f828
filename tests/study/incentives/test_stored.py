import shutil
from pathlib import Path

from pytest import approx

import market

STORED = Path(__file__).parents[2] / "fixtures/format-2/incentives"


def test_a_stored_search_opens_and_reports(tmp_path):
    study = market.load(shutil.copytree(STORED, tmp_path / "study"))
    assert isinstance(study, market.Incentives) and study.gains == approx({"Operator A": 0.032814034})
    assert study.settings("Operator A")["providers.Operator A.options.bids"] == 0.45
    assert set(study.replies.case) == {"alone", "equilibrium", "leaving", "cartel"} and len(study.runs) == 58
    assert "bids 45% less" in market.report(study.path).read_text("utf-8")
