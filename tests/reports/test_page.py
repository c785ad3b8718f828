import re
from xml.etree import ElementTree

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from market.reports.charts.lines import Series, lines
from market.reports.page import Figure, Report, Section, Table
from tests.daemon.test_dashboard import CHROMIUM, watch
from tests.reports.samples import NASTY, every_kind


def test_figures_with_one_title_get_a_file_each_inside_the_folder(tmp_path):
    figure = Figure(f"../{NASTY}", every_kind(NASTY)["lines"], NASTY)
    data = {"t": pd.DataFrame({"name": [NASTY]})}
    page = Report(NASTY, [NASTY], [Section(NASTY, [figure] * 2)], data=data).publish(tmp_path / "page.html")
    assert len([ElementTree.parse(file) for file in tmp_path.glob("figures/*.svg")]) == 2
    assert pd.read_csv(tmp_path / "tables" / "t.csv").name[0] == f"'{NASTY}"
    assert "<img src=x" not in page.read_text("utf-8")


def test_no_figure_is_without_a_caption():
    with pytest.raises(ValueError, match="how to read it"):
        Figure("Lines", every_kind("a")["lines"], " ")


def test_a_logarithmic_axis_says_so():
    charts = [lines("time", "y", [Series("", [1, 10], [1, 2])], log_x=log) for log in (False, True)]
    assert ["time (logarithmic scale)" in str(chart.spec()) for chart in charts] == [False, True]


def test_a_term_is_explained_once_where_it_first_appears_and_no_flag_is_named(tmp_path):
    table = Table("Bids", pd.DataFrame({"priced out": [1]}), "Handoffs again.")
    sections = [Section("One", ["A setting dropped out."]), Section("Two", [table, "Sites on the cut."])]
    notes = ["Set --centre (sites.centre).", "Look beyond it with --vary."]
    html = Report("t", ["Few handoffs."], sections, notes=notes).write(tmp_path / "p").read_text("utf-8")
    parts = html[: html.index("<footer>")].split("<section ")
    explained = [re.findall("<dt>(.*?)</dt>", part) for part in parts]
    assert explained == [["handoff"], [], ["priced out", "site", "the cut"]]
    assert "Set sites.centre." in parts[0] and "with “vary”." in parts[0]


def test_warnings_come_before_other_notes(tmp_path):
    html = Report("t", [], [], notes=["Just so.", "Warning: doubt"]).write(tmp_path / "p").read_text("utf-8")
    assert html.index('"notes warnings"><li>Warning: doubt</li></ul>') < html.index("Just so.")


@pytest.mark.skipif(not CHROMIUM, reason="there is no Chromium (apt-get install chromium)")
def test_every_kind_is_drawn_offline_answers_the_pointer_and_fits_a_phone(tmp_path):
    figures = [Figure(name, chart, NASTY) for name, chart in every_kind(NASTY).items()]
    table = Table("table", pd.DataFrame({f"column {k}": [NASTY, "a"] for k in range(9)}))
    file = Report(NASTY, [NASTY], [Section("all", [*figures, table])]).write(tmp_path / "page.html")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        errors, asked = watch(page.context)
        page.goto(file.as_uri())
        expect(page.locator(".plot svg")).to_have_count(len(figures), timeout=120_000)

        page.locator(".plot").last.locator(".mark-symbol.role-mark path").first.hover(force=True)
        expect(page.locator("#vg-tooltip-element")).to_contain_text("<img src=x", timeout=60_000)
        dots = page.locator(".plot").last.locator(".mark-symbol.role-mark path")
        before = dots.nth(1).get_attribute("transform")
        page.keyboard.down("Control")
        page.mouse.wheel(0, -200)
        page.keyboard.up("Control")
        expect(dots.nth(1)).not_to_have_attribute("transform", before, timeout=60_000)
        with page.expect_download() as download:
            page.get_by_role("button").first.click()
        assert ElementTree.parse(download.value.path()).getroot().tag.endswith("svg")

        page.set_viewport_size({"width": 360, "height": 700})
        page.wait_for_function(
            "[...document.querySelectorAll('svg')].every(s => s.getAttribute('width') < 360)"
        )
        spilling = "[...document.querySelectorAll('html, .scroll')].some(e => e.scrollWidth > e.clientWidth)"
        assert not page.evaluate(spilling) and not page.locator("img").count()
    assert not errors and asked == [file.as_uri()]
