"""What a run's report says of terms, years and money."""

import json
import re
from dataclasses import replace

import pytest

import market
from market.reports.export import latex
from market.reports.export.files import gather
from market.reports.page import Table, csv_text
from market.reports.runs.report import run_report
from market.reports.runs.story import headlines, quiet
from market.reports.terms import Glossary
from market.study.figures import FIGURES, is_money
from market.wording import money

SHORT = {"horizon": "9d", "sites.count": 40, "demand.step": "1h"}
LONG = SHORT | {"horizon": "760d", "auction.interval": "7d", "roaming.enabled": True}


@pytest.fixture(scope="module")
def long():
    return market.simulate("metro", set=LONG)


@pytest.mark.parametrize(
    ("value", "currency", "written"),
    [
        (1234.5, None, "1,234"),
        (1.234, " ", "1.23"),
        (-736.2, "€", "−€736"),
        (0.5, "US$", "US$0.5"),
        (-12, "CHF", "−12 CHF"),
        (3, "=1+1$", "3 =1+1$"),
    ],
)
def test_a_sign_stands_before_an_amount_and_a_name_after_it(value, currency, written):
    assert money(value, currency) == written


def test_which_figures_are_money():
    amounts = (
        "welfare total_cost traffic_gained traffic_forgone fault_loss holding_cost handoff_cost auction_cost "
        "revenue seller_payments interference_loss lost_value build_cost build_saved"
    )
    assert set(filter(is_money, FIGURES)) == {"present_cost"} | {
        "present_cost",
        *(f"{name}_per_day" for name in amounts.split()),
    }
    assert is_money("gain_per_day.Operator A") and not is_money("verdicts_per_day.my_cost_per_day")


def test_the_years_add_up_to_the_run(long):
    report, s = run_report(long), long.summary

    def drawn(name):
        return report.figure(name).chart.data["main"]

    assert drawn("capacity built by year").value.sum() == s["built"] > 0
    assert drawn("where capacity").area.tolist() == long.sites.capacity_added.tolist()
    auctioneer = s["auction_cost"] - s["revenue"] + s["seller_payments"]
    assert drawn("cost by year").value.sum() + auctioneer == pytest.approx(s["total_cost"])
    first = long.years.iloc[0]
    assert drawn("lost by year").y.iloc[0] == pytest.approx(100 * first.lost / first.demand)
    assert report.figure("cost by year").labels.startswith("year 1, year 2, year 3 (30 days)")
    assert report.figure("demand").spec()["encoding"]["x"]["axis"]["title"] == ["years from the start"]
    assert 2 < drawn("demand").x.max() < 2.1


def test_the_parts_of_welfare_add_up_with_building_and_roaming(long):
    report = run_report(long)
    assert long.summary["build_saved"] and long.summary["roamed"] and long.providers.roaming_saved.any()
    bars = report.figure("from traffic to welfare").chart.data["main"]
    assert bars.end.iloc[-2] == pytest.approx(long.summary["welfare"])
    accounts = report.named(Table)["providers-accounts"].frame.filter(like="(€)")
    signs = [-1 if name in ("paid (€)", "costs (€)", "gain (€)") else 1 for name in accounts]
    assert (accounts * signs).sum(axis=1).abs().max() < 1e-5


def test_a_long_run_is_exported_with_its_years_and_rules(long):
    export = gather(long)
    assert len(export.report.data["years"]) == 3 * 4
    for words in ("term round every 7d.", "could also offer", "Every 91d", "could roam", "money are in €"):
        assert words in export.methods
    assert "what building costs" in export.methods and "Traffic lost by year" in long._repr_html_()


def test_a_run_without_rounds_claims_no_market():
    run = market.simulate("metro", set=SHORT | {"auction.trigger": "never"})
    report = run_report(run)
    assert [name for name, _ in headlines(run)] == ["rounds", "traffic lost", "total cost"]
    assert report.tiles["Total cost"] == money(run.summary["lost_value"], "€")
    assert [section.title for section in report.sections] == ["Demand", "Settings"]
    assert "No round was held" in gather(run).methods and "term round" not in gather(run).methods


def test_the_optimum_is_marked_as_a_yardstick():
    run = market.simulate("metro", set=SHORT | {"horizon": "1d", "auction.mechanism": "optimum"})
    assert "not truthful" in run_report(run).answer[0] and "not truthful" in gather(run).methods


def test_a_market_that_trades_only_in_its_term_rounds_is_not_called_quiet():
    run = market.simulate("metro", set=SHORT | {"auction.interval": "1h"})
    terms = run.rounds[run.rounds.trigger == "term"]
    run.summary["trading_rounds"] = int((terms.winners > 0).sum())
    assert 0 < run.summary["trading_rounds"] < 0.05 * run.summary["rounds"] and quiet(run) is None
    run.rounds["winners"] = 0
    assert quiet(run)


@pytest.mark.parametrize("currency", ["$", "<b>", "=1+1", "%", "\\'\"&{"])
def test_a_currency_stays_text(currency, tmp_path):
    run = market.simulate("metro", set=SHORT | {"horizon": "2d", "currency": json.dumps(currency)})
    report = run_report(run)
    assert run.scenario.currency == currency and currency in report.tiles["Welfare"]
    page, cell = report.write(tmp_path / "page.html").read_text("utf-8"), run._repr_html_()
    assert "<b>" not in page[: page.index("<script>")] and "mathjax_ignore" in cell
    assert cell.count("<b>") == cell.count("</b>")
    escaped = currency.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    assert f">value ({escaped})<" in report.figure("from traffic to welfare").chart.svg().replace(
        "&quot;", '"'
    )
    table = report.named(Table)["providers-accounts"]
    assert f"gain ({currency})" in table.frame and not re.search('(?m)(^|,)"?=', csv_text(table.frame))
    assert not re.search(r"(?<!\\)[$%]|<", latex.escaped(report.answer[0]))


def test_a_studys_amounts_have_the_currency_and_its_counts_do_not(tmp_path, cli):
    flags = ["--set=horizon=2d", "--set=sites.count=30", "--replications=2", "--workers=1", "--no-report"]
    printed = cli("compare", "metro", *flags, "--vary=auction.term=round,1d", "--out", tmp_path / "s").out
    report = market.load(tmp_path / "s")._report()
    assert re.search(r"term=round +-?€[\d,.]+ \(", printed)
    every = report.named(Table)["every-figure"].frame.set_index("measure").iloc[:, 0]
    assert "€" in every["total cost per day"] and "€" not in every["handoffs per day"]
    assert "welfare per day (€)" in json.dumps(report.figures["welfare-per-day"].spec(), ensure_ascii=False)
    assert "(€)" not in json.dumps(report.figures["handoffs-per-day"].spec(), ensure_ascii=False)


def test_rounding_is_not_told_as_building_put_off(long):
    run = replace(long, summary=long.summary | {"build_saved": 3e-12})
    assert (
        "put off" not in " ".join(run_report(run).answer)
        and "than" not in dict(headlines(run))["capacity built"]
    )


def test_an_interval_is_explained_after_a_currencys_name():
    assert "confidence interval" in Glossary().first_met("It is 736 CHF (700 to 770).")


def test_what_an_earlier_release_did_not_record_is_not_shown_as_zero(long):
    unknown = dict.fromkeys(("lost", "lost_value", "short_hours", "total_cost"))
    run = replace(long, summary=long.summary | unknown)
    report = run_report(run)
    assert "traffic lost" not in dict(headlines(run)) and "Traffic lost" not in report.tiles
    assert not [name for name in report.figures if "lost" in name]
