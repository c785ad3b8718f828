import pickle
import re
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import market
from market.reports.studies.study_report import REPORTS
from market.showing import Shown
from market.study.kinds import KINDS
from market.study.plan import Plan

STORED = Path(__file__).parent / "fixtures/format-1"
MARKUP = "<script>x</script>"
ROUND = {
    "reserve": 1,
    "buyers": [{"id": MARKUP, "bid": 9}, {"id": "b", "bid": 4}],
    "sellers": [{"id": "s", "ask": 0}],
    "conflicts": [[MARKUP, "b"]],
}
HOURS = pd.date_range("2024-01-01", periods=24 * 40, freq="h")
RESULTS = {
    "run": lambda: market.simulate("city", set={"horizon": "1d", "sites.count": 40, "name": MARKUP}),
    "old run": lambda: market.load(STORED / "run"),
    "study": lambda: market.load(STORED / "study"),
    "starvation": lambda: market.starvation(STORED / "run", report=False),
    "reputation": lambda: market.reputation(STORED / "run", report=False),
    "sites": lambda: market.sites(pd.DataFrame({"lat": [53, 53.001], "lon": -6, "operator": [MARKUP, "b"]})),
    "traffic": lambda: market.traffic(pd.DataFrame({"time": HOURS, "load": 1.0 + HOURS.hour})),
    "check": lambda: market.check("city", set={"name": MARKUP}),
    "clearing": lambda: market.clear(ROUND),
    "audit": lambda: market.audit("da2", rounds=3),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_shows_its_answer_and_a_figure_without_a_script(kind):
    result = RESULTS[kind]()
    html = result._repr_html_()
    picture = ElementTree.fromstring(unquote(re.search('src="data:.*?,(.*?)"', html)[1]))
    assert picture.findall(".//{*}path") and "<script" not in html
    assert ", ".join(result.plots) in html
    assert result.plot().title == result.plot(result.plots[0]).title


def test_every_kind_of_study_has_its_parts_and_is_shown():
    assert REPORTS.keys() == KINDS.keys()
    for kind in KINDS.values():
        assert issubclass(kind.load("plan"), Plan) and callable(kind.load("conduct"))
        assert issubclass(kind.load("result"), Shown)


def test_a_figure_is_found_by_a_part_of_its_name_and_has_the_runs_numbers(tmp_path):
    run = RESULTS["run"]()
    figure = run.plot("Welfare")
    assert figure.spec()["datasets"]["main"][-1]["end"] == run.summary["welfare"]
    figure.save(tmp_path / "a.svg", width=5)
    assert ElementTree.parse(tmp_path / "a.svg").getroot().get("width") == "480"
    assert pickle.loads(pickle.dumps(run)).summary == run.summary
    for call, words in [
        (lambda: run.plot("handofs-by-kind"), "handoffs-by-kind"),
        (lambda: run.plot("wait"), "more than one figure 'wait'"),
        (lambda: figure.save(tmp_path / "a.jpg"), "ends in one of .svg"),
    ]:
        with pytest.raises(market.InputError, match=words):
            call()


def test_a_long_trace_is_drawn_by_the_day():
    drawn = pd.DataFrame(RESULTS["traffic"]().plot().spec()["datasets"]["main"])
    assert drawn.y.tolist() == [12.5] * 40 and np.diff(drawn.x) == pytest.approx(1)
