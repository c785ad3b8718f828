"""Whatever ends a run, carrying it on gives what an undisturbed run gives."""

import errno
import json
import os
import random
import signal
import subprocess
import sys
import time
import zipfile

import numpy as np
import pytest

import market
from market.results import appending, checkpoints, recording
from market.results.recording import Recording
from market.scenario.loading import load_scenario
from market.scenario.units import DAY, HOUR
from tests.results.recordings import BUSY, EVENTS, assert_same_folders, event, interrupted, play

# Python starts once, and each life of the run is a child of it: twenty starts would take a minute.
LIVES = """
import os, signal, sys
import market
from market.results import recording

market.simulate(sys.argv[1] + "/scenario.toml", set={"horizon": "4d"})
recording.CHECKPOINT_SECONDS, recording.STRIDE_SECONDS = 0.01, 0.004
recording.MAX_HELD_ROWS = 400
for line in sys.stdin:
    if not (child := os.fork()):
        print(os.getpid(), flush=True)
        # However fast the machine, the run must last for all the kills.
        market.resume(sys.argv[1], report=False, progress=lambda days, _: days > 90 and signal.pause())
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return market.run(BUSY, out=tmp_path_factory.mktemp("undisturbed"), report=False).path


def newest_part(folder):
    return max((number for number, _ in appending.parts(folder)), default=0)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
@pytest.mark.parametrize(
    ("format", "injected"), [(1, []), (1, EVENTS), (2, EVENTS[:3])], ids=["plain", "with events", "on lots"]
)
def test_twenty_kills_change_nothing(tmp_path, format, injected):
    folder, draws = tmp_path / "killed", random.Random(6)
    with Recording.create(load_scenario(BUSY | {"format": format}, {"horizon": "100d"}), folder) as run:
        for number, fields in enumerate(injected):
            play(run, number * 9 * HOUR + 1234)
            run.inject(event(fields, run.simulation.state.now))
    command = [sys.executable, "-c", LIVES, str(folder)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as lives:
        for _ in range(20):
            # Most kills wait for a new part, so that they fall along the run and not all in its start.
            wanted = newest_part(folder) + draws.choice([0, 1, 1, 2])
            print(file=lives.stdin, flush=True)
            child, deadline = int(lives.stdout.readline()), time.monotonic() + 3
            while newest_part(folder) < wanted and time.monotonic() < deadline:
                time.sleep(0.002)
            time.sleep(draws.uniform(0, 0.03))
            os.kill(child, signal.SIGKILL)
            assert int(lives.stdout.readline()) == -signal.SIGKILL
    assert checkpoints.checkpoint_paths(folder)
    market.resume(folder, report=False)
    alone = market.run(folder / "scenario.toml", out=tmp_path / "alone", report=False)
    assert len(alone.scenario.events) == len(injected)
    assert_same_folders(folder, alone.path)
    lines = (folder / "events.jsonl").read_bytes().splitlines()
    assert len(set(lines)) == len(lines)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_cleanly_and_names_the_command(tmp_path, undisturbed, number):
    def signal_on_day_one(done, _):
        if done > 1:
            signal.raise_signal(number)

    folder = tmp_path / "my run"
    with pytest.raises(market.Interrupted, match=f"market resume '{folder}'"):
        market.run(BUSY, out=folder, progress=signal_on_day_one)
    assert json.loads((folder / "manifest.json").read_text())["status"] == "interrupted"
    assert checkpoints.read_checkpoint(checkpoints.checkpoint_paths(folder)[0]).state.now > DAY
    assert_same_folders(market.resume(folder, report=False).path, undisturbed)


def test_only_one_process_writes_a_folder(tmp_path):
    with Recording.create(load_scenario(BUSY), tmp_path / "run"):
        command = [sys.executable, "-m", "market", "resume", tmp_path / "run"]
        second = subprocess.run(command, capture_output=True, text=True)
    assert second.returncode == 2 and "being written by another process" in second.stderr


def test_the_disk_may_fill_at_any_write(tmp_path, monkeypatch, undisturbed):
    folder, failures = interrupted(tmp_path / "run", days=()), 0

    def attempt(room):
        def sync(descriptor):
            nonlocal room
            if (room := room - 1) < 0:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        monkeypatch.setattr(os, "fsync", sync)
        with Recording.open(folder) as run:
            play(run, 2 * DAY)
            run.checkpoint()
            play(run, 6 * DAY)
            run.finish()

    for room in range(0, 200, 2):  # A file and then its folder are synced.
        try:
            attempt(room)
            break
        except market.MarketError as error:
            failures += 1
            assert "No space left on device" in str(error) and f"market resume {folder}" in str(error)
    assert failures >= 10
    assert_same_folders(folder, undisturbed)


def test_a_write_that_the_system_cuts_short(tmp_path, undisturbed, cli):
    resource = pytest.importorskip("resource")
    folder = interrupted(tmp_path / "run")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    with Recording.open(folder) as run, pytest.raises(market.MarketError, match="File too large"):
        play(run, 6 * DAY)
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, usual[1]))
        try:
            run.checkpoint()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert cli("resume", folder, "--no-report").code == 0
    assert_same_folders(folder, undisturbed)


def halve(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("file", "damage", "words", "day"),
    [
        ("checkpoints/00000003.npz", halve, "it is damaged", 2),
        ("checkpoints/00000003.npz", flip_a_bit, "it is damaged", 2),
        ("checkpoints/*.npz", lambda path: path.write_bytes(b""), "Going back to the start", 0),
        ("rounds.parquet/part-00000003.parquet", halve, "a part of a table", 2),
        ("waits.parquet/part-00000001.parquet", os.unlink, "a part of a table", 0),
        ("events.jsonl", halve, "the event log is shorter", 0),
    ],
)
def test_damage_is_told_and_the_last_good_checkpoint_used(
    tmp_path, caplog, undisturbed, file, damage, words, day
):
    folder = interrupted(tmp_path / "run")
    for path in folder.glob(file):
        damage(path)
    with Recording.open(folder) as run:
        assert run.simulation.state.now == day * DAY and words in caplog.text
    assert_same_folders(market.resume(folder, report=False).path, undisturbed)


def test_no_damaged_byte_gives_another_state(tmp_path):
    path = checkpoints.checkpoint_paths(interrupted(tmp_path / "run", days=(1,)))[0]
    sound, copy = path.read_bytes(), tmp_path / "copy.npz"
    with np.load(path, allow_pickle=False) as arrays:
        expected = {name: arrays[name] for name in arrays.files if name != "header"}
    for place in [*range(0, 400, 7), *range(len(sound) - 1200, len(sound), 7), *range(0, len(sound), 997)]:
        copy.write_bytes(sound[:place] + bytes([sound[place] ^ 4]) + sound[place + 1 :])
        try:
            state = checkpoints.read_checkpoint(copy).state
        except checkpoints.DamagedCheckpoint:
            continue
        assert all((getattr(state, name) == array).all() for name, array in expected.items())


def test_a_checkpoint_is_plain_and_a_later_format_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "FORMAT", checkpoints.FORMAT + 1)
    folder = interrupted(tmp_path / "run", days=(1,))
    monkeypatch.undo()
    (path,) = checkpoints.checkpoint_paths(folder)
    assert all(name.endswith(".npy") for name in zipfile.ZipFile(path).namelist())
    with pytest.raises(market.InputError, match=r"format \d is from a later release"):
        market.resume(folder)
    assert path.exists()


def test_changed_settings_or_inputs_are_refused(tmp_path):
    (tmp_path / "sites.csv").write_text("id,lat,lon\na,53.34,-6.26\nb,53.341,-6.261\nc,53.342,-6.26\n")
    folder = interrupted(tmp_path / "run", {"sites.file": tmp_path / "sites.csv"})
    for path, old in ((folder / "scenario.toml", "seed = 1"), (folder / "inputs/sites/sites.csv", "53.341")):
        text = path.read_text()
        path.write_text(text.replace(old, old + "2"))
        with pytest.raises(market.InputError, match="changed since the start"):
            market.resume(folder)
        path.write_text(text)
    assert market.resume(folder, report=False).summary["hours"] == 6 * 24


def test_an_edited_past_event_is_played_again(tmp_path, caplog):
    folder = interrupted(tmp_path / "run", {"events": [{"at": "5h", **EVENTS[0]}]})
    path = folder / "scenario.toml"
    path.write_text(path.read_text().replace('at = "5h"', 'at = "14h"'))
    market.resume(folder, report=False)
    assert "have been edited" in caplog.text
    assert_same_folders(folder, market.run(path, out=tmp_path / "again", report=False).path)


def test_checkpoints_follow_the_work_done(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "CHECKPOINT_SECONDS", 0.0)
    with Recording.create(load_scenario(BUSY), tmp_path / "run") as run:
        play(run, DAY)
        kept = [checkpoints.read_checkpoint(path) for path in checkpoints.checkpoint_paths(run.folder)]
    assert len(kept) == 2 and kept[0].state.now == DAY > kept[1].state.now


def test_rows_that_are_spilt_between_checkpoints(tmp_path, monkeypatch, undisturbed):
    monkeypatch.setattr(recording, "MAX_HELD_ROWS", 400)
    monkeypatch.setattr(recording, "CHECKPOINT_SECONDS", 1e9)
    with Recording.open(interrupted(tmp_path / "run", days=(1,))) as run:
        for hour in range(25, 100):
            play(run, hour * HOUR)
            assert len(run.simulation.journal) <= 400
    assert newest_part(run.folder) > 3 and len(checkpoints.checkpoint_paths(run.folder)) == 1
    assert_same_folders(market.resume(run.folder, report=False).path, undisturbed)
