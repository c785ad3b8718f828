import json
import os
import subprocess
import sys

import pytest

SHORT = ("--set", "horizon=1d", "--set", "sites.count=60")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_init_check_run_and_report(cli, tmp_path):
    assert cli("init", "mine.toml").code == 0
    assert "60 sites" in cli("check", "mine.toml", *SHORT).out
    printed = cli("run", "mine.toml", *SHORT, "--no-report")
    (folder,) = (tmp_path / "logs").iterdir()
    assert printed.code == 0 and "welfare" in printed.out and folder.name.startswith("mine-")
    assert not (folder / "report.html").exists()
    assert cli("report", folder).out.strip() == str(folder / "report.html")
    assert (folder / "report.html").exists()


def test_a_run_says_what_was_read_and_what_was_invented(cli, tmp_path):
    towers = tmp_path / "towers.csv"
    towers.write_text("operator,latitude,longitude\nNorth,53.3461,-6.2602\nSouth,53.3472,-6.2591\n")
    settings = ("--set", f"sites.file={towers}", "--set", "horizon=1d")
    lines = cli("run", "city", *settings, "--no-report", "--out", tmp_path / "run").out.splitlines()
    assert lines[-3].startswith("From your files: sites and operators (towers.csv)")
    assert lines[-2].startswith("Invented") and "loads" in lines[-2]


def test_json_is_one_value_and_the_seed_matters(cli):
    one, other = (
        json.loads(cli("run", "downtown", *SHORT, "--seed", n, "--json", "--no-report").out) for n in "12"
    )
    assert one["rounds"] == 96 and one["welfare"] != other["welfare"] and one["path"] != other["path"]
    assert json.loads(cli("check", "crowd", "--json").out)["sites"] == 250
    names = [entry["name"] for entry in json.loads(cli("scenarios", "--json").out)]
    assert names[0] == "metro" and "downtown" in names


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "dowtown"], "Did you mean 'downtown'?"),
        (["run", "downtown", "--set", "auction.interval=0s"], "auction.interval"),
        (["run", "downtown", "--set", "auction.interval"], "KEY=VALUE"),
        (["run", "downtown", "--set", "sites.file=none.csv"], "none.csv"),
        (["run", "downtown", "--set", "auction.mechanism=da3"], "Did you mean 'da2'?"),
        (["run", "downtown", "--set", "providers.Nobody.sells=true"], "providers.Nobody"),
        (["run", "downtown", "--seed", "-1"], "seed"),
        (["check", "downtown", "--set", "reputation.rule=x"], "reputation.rule"),
        (["resume", "nowhere"], "not a run or study folder"),
        (["report", "."], "not a run or study folder"),
    ],
)
def test_bad_input_exits_with_2_and_one_message_before_any_output(cli, tmp_path, arguments, words):
    printed = cli(*arguments)
    assert (printed.code, printed.out) == (2, "")
    assert words in printed.err and printed.err.count("\n") == 1
    assert not any(tmp_path.iterdir())


def test_nothing_is_overwritten(cli, tmp_path):
    (tmp_path / "mine.toml").write_text("precious")
    assert cli("init", "mine.toml").code == cli("run", "downtown", "--out", ".").code == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_help_imports_nothing_heavy():
    heavy = {"numpy", "pandas", "pydantic", "rich", "httpx"}
    code = f"import sys, market.cli.main; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_terminal_without_unicode_gets_escapes():
    plain = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert b"DA\\xb2" in subprocess.check_output([sys.executable, "-m", "market", "scenarios"], env=plain)
