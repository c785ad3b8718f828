"""A folder outlives a power cut, and opens in other programs and on other systems."""

import os
import sys
from pathlib import Path

import pytest

import market
from market.results import folders, forking
from market.results.recording import Recording
from market.results.stopping import resume_command
from market.scenario.loading import load_scenario
from market.study import folder as study_folder
from market.study.folder import create_study
from market.study.plan import plan_study

SITES = "id,x,y\n" + "".join(f"s{n},{n % 4 * 300},{n // 4 * 300}\n" for n in range(12))


@pytest.fixture
def town(tmp_path):
    (tmp_path / "town.csv").write_text(SITES)
    return {"horizon": "3h", "sites.file": tmp_path / "town.csv"}


@pytest.fixture
def lost_in_a_power_cut(monkeypatch):
    """What a folder holds that was never flushed: a file's bytes, or a name in its parent folder."""
    sizes, names, fsync = {}, set(), os.fsync

    def watch(descriptor):
        fsync(descriptor)
        status = os.fstat(descriptor)
        sizes[status.st_ino] = status.st_size
        if os.path.isdir(descriptor):  # noqa: PTH112
            names.update((status.st_ino, name) for name in os.listdir(descriptor))  # noqa: PTH208

    def lost(folder):
        paths = [path for path in folder.rglob("*") if path.name != ".lock"]
        unnamed = [path for path in paths if (path.parent.stat().st_ino, path.name) not in names]
        files = [(path, path.stat()) for path in paths if path.is_file()]
        return unnamed + [path for path, status in files if sizes.get(status.st_ino, 0) != status.st_size]

    monkeypatch.setattr(os, "fsync", watch)
    return lost


def test_all_that_a_checkpoint_counts_on_is_on_disk(town, tmp_path, lost_in_a_power_cut):
    with Recording.create(load_scenario("downtown", town), tmp_path / "run") as run:
        assert lost_in_a_power_cut(run.folder) == []
        run.simulation.advance(3600)
        run.checkpoint()
        assert lost_in_a_power_cut(run.folder) == []
        forking.fork(run, tmp_path / "fork")
    assert lost_in_a_power_cut(tmp_path / "fork") == []


def test_the_inputs_of_a_study_are_on_disk(town, tmp_path, lost_in_a_power_cut):
    request = {
        "kind": "compare",
        "scenario": "downtown",
        "set": town,
        "vary": {"auction.interval": ["1h", "2h"]},
    }
    folder = create_study(plan_study(request), tmp_path / "study")
    assert list(folder.glob("inputs/*/town.csv")) and lost_in_a_power_cut(folder) == []


def test_a_table_never_holds_a_draft(town, tmp_path, monkeypatch):
    """Polars reads every file in a table's folder, hidden or not, and a death may come at any rename."""
    seen, replace = set(), os.replace

    def look(*paths):
        seen.update(path.suffix for path in tmp_path.glob("run/*.parquet/*"))
        replace(*paths)

    monkeypatch.setattr(os, "replace", look)
    market.run("downtown", set=town, out=tmp_path / "run", report=False)
    assert seen == {".parquet"}


def test_an_input_may_have_the_longest_of_names(town, tmp_path):
    file = town["sites.file"].rename(tmp_path / ("t" * 251 + ".csv"))
    with Recording.create(load_scenario("downtown", town | {"sites.file": file}), tmp_path / "run") as run:
        assert (run.folder / "inputs/sites" / file.name).read_text() == SITES


class AsOnWindows(type(Path())):
    def __str__(self):
        return super().__str__().replace("/", "\\")

    def as_posix(self):
        return super().__str__()

    __fspath__ = as_posix


def test_a_scenario_writes_paths_with_forward_slashes():
    scenario, file = load_scenario("downtown"), AsOnWindows("uploads/ab/town.csv")
    on_windows = scenario.model_copy(update={"sites": scenario.sites.model_copy(update={"file": file})})
    assert on_windows.tables()["sites"]["file"] == "uploads/ab/town.csv"
    assert scenario.with_files({"sites.file": file}).tables()["sites"]["file"] == "uploads/ab/town.csv"


def test_folders_written_on_windows_open_elsewhere(town, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        for module in (folders, study_folder):
            patch.setattr(module, "Path", AsOnWindows)
        with Recording.create(load_scenario("downtown", town), tmp_path / "run"):
            create_study(plan_study({"set": town, "replications": 2}), tmp_path / "study")
    town["sites.file"].unlink()
    written = [path for path in tmp_path.rglob("*") if path.suffix in (".toml", ".json")]
    assert len(written) == 5 and not [path for path in written if "\\" in path.read_text()]
    assert len(market.resume(tmp_path / "run", report=False).sites) == 12
    assert len(market.resume(tmp_path / "study", workers=1, report=False).runs) == 2


@pytest.mark.parametrize(
    ("platform", "folder", "written"),
    [
        ("win32", r"logs\downtown-1", r"logs\downtown-1"),
        ("win32", r"C:\My runs\Zoë's", '"C:\\My runs\\Zoë\'s"'),
        ("win32", "R&D", '"R&D"'),
        ("win32", "my runs\\", '"my runs\\\\"'),
        ("linux", "my runs/$1", "'my runs/$1'"),
    ],
)
def test_the_hint_to_resume_is_quoted_for_the_systems_shell(monkeypatch, platform, folder, written):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        hint = resume_command(Path(folder))
    assert hint == f"market resume {written}"
