import io
import json
import socket
import time

import httpx
import pandas as pd
import pytest

import market
from market.daemon.workers import playing
from market.results import appending
from market.scenario.units import format_duration
from tests.daemon.daemons import SHORT, SITES, eventually
from tests.results.recordings import EVENTS, assert_same_folders


def repeated(folder, tmp_path):
    return market.run(folder / "scenario.toml", out=tmp_path / f"again-{folder.name}", report=False).path


def test_a_run_equals_the_same_run_from_the_command_line(daemon, cli, tmp_path):
    id = daemon.submit({"seed": 5, "output.detail": "bids"}, scenario="careless", report=True)
    changes = [part for key, value in SHORT.items() for part in ("--set", f"{key}={value}")]
    cli(
        "run",
        "careless",
        *changes,
        "--set",
        "output.detail=bids",
        "--seed",
        5,
        "--out",
        tmp_path,
        "--no-report",
    )
    run = daemon.ended(id)
    assert run["summary"] == market.load(tmp_path).summary and run["progress"] == 1
    assert_same_folders(daemon.folder(id), tmp_path)
    assert (daemon.folder(id) / "scenario.toml").read_text() == (tmp_path / "scenario.toml").read_text()
    assert (daemon.folder(id) / "report.html").exists() and run in daemon.get("/api/runs")


def test_events_injected_live_or_paused_are_repeated_by_the_scenario(daemon, tmp_path):
    id = daemon.submit(pace=7200)
    for event in EVENTS[:4]:
        daemon.advanced(id, daemon.run(id)["time"])
        assert daemon.steer(id, "events", **event)["kind"] == event["kind"]
    paused = daemon.steer(id, "pause")
    for event in EVENTS[4:6]:
        assert daemon.steer(id, "events", **event)["at"] == format_duration(paused["time"])
    daemon.steer(id, "events", **EVENTS[6], at="47h")
    assert daemon.run(id)["time"] == paused["time"] and len(daemon.get(f"/api/runs/{id}/view")["events"]) == 7
    daemon.steer(id, "events", kind="incumbent", position=[0, 0], channels=["1-6"], takes=2)
    daemon.steer(id, "resume", pace=None)
    assert daemon.ended(id)["summary"]["incumbents"] == 1
    logged = [json.loads(line)["event"] for line in (daemon.folder(id) / "events.jsonl").open()]
    assert [logged.count(event["kind"]) for event in EVENTS] == [1] * 7
    assert_same_folders(daemon.folder(id), repeated(daemon.folder(id), tmp_path))


@pytest.mark.parametrize("paused", [False, True])
def test_a_bad_event_is_refused_and_changes_nothing(daemon, paused):
    id = daemon.submit(pace=600)
    daemon.advanced(id)
    if paused:
        daemon.steer(id, "pause")
    for event, words in [
        ({"kind": "crowed"}, "Did you mean 'crowd'?"),
        ({"kind": "site_down", "site": "site-7"}, "there is no site 'site-7'"),
        ({"kind": "crowd", "position": [9e9, 0]}, "no site lies there"),
        ({"kind": "incumbent", "channels": ["1-99"]}, "not among this market's channels"),
        ({"kind": "reform", "at": "0s"}, "is past"),
        ({"kind": "reform", "at": "2d"}, "not before the horizon"),
        ({"kind": "policy", "set": {"horizon": "1y"}}, "cannot change during a run"),
        ({"kind": "policy", "set": {"auction.options.x": [None]}}, "holds null"),
    ]:
        answer = daemon.http.post(f"/api/runs/{id}/events", json=event)
        assert answer.status_code == 422 and words in answer.json()["detail"]
    daemon.steer(id, "resume", pace=None)
    assert daemon.ended(id)["summary"] == market.simulate("downtown", set=SHORT).summary


def test_forks(daemon, tmp_path):
    parent = daemon.submit({"sites.file": daemon.upload("sites.csv", SITES)}, pace=3600)
    daemon.advanced(parent, 1000)
    live = daemon.steer(parent, "fork", pace=None, report=False)
    now = daemon.steer(parent, "pause")["time"]
    at_rest = daemon.steer(parent, "fork", paused=True, report=False)
    changed = daemon.steer(parent, "fork", set={"auction.interval": "2h"}, pace=None, report=False)
    assert (at_rest["time"], at_rest["pace"], at_rest["parent"]) == (now, 3600, parent)
    assert daemon.get(f"/api/runs/{at_rest['id']}/view")["time"] == now
    for id in (parent, at_rest["id"]):
        daemon.steer(id, "resume", pace=None)
    summary = daemon.ended(parent)["summary"]
    for twin in (live, at_rest):
        daemon.ended(twin["id"])
        assert_same_folders(daemon.folder(twin["id"]), daemon.folder(parent))
    assert daemon.ended(changed["id"])["summary"]["rounds"] < summary["rounds"] / 2
    assert_same_folders(daemon.folder(changed["id"]), repeated(daemon.folder(changed["id"]), tmp_path))
    for verb in ("pause", "resume", "cancel"):
        assert daemon.http.post(f"/api/runs/{parent}/{verb}").status_code == 409


def test_a_finished_run_is_forked_by_playing_its_past_again(daemon):
    parent = daemon.submit({"sites.file": daemon.upload("sites.csv", SITES)})
    hourly = {"auction.interval": "1h"}
    daemon.ended(parent)
    twin, earlier, longer = (
        daemon.ended(daemon.steer(parent, "fork", **body, report=False)["id"])
        for body in ({}, {"at": "1d", "set": hourly}, {"set": hourly | {"horizon": "3d"}})
    )
    assert_same_folders(daemon.folder(twin["id"]), daemon.folder(parent))
    past = market.load(daemon.folder(parent)).rounds
    for fork, shared in ((earlier, 96), (longer, 192)):
        rounds = market.load(daemon.folder(fork["id"])).rounds
        assert rounds[:shared].equals(past[:shared]) and len(rounds) == shared + 24
    assert (longer["parent"], longer["horizon"]) == (parent, 3 * 86400)
    for body, status, words in [
        ({"set": hourly}, 422, 'Give an earlier "at", or a longer "horizon"'),
        ({"at": "1d"}, 422, "holds none"),
        ({"at": "soon", "set": hourly}, 422, "at: "),
        ({"set": {"horizon": "soon"}}, 422, "horizon: "),
        ({"at": "1d", "set": {"sites.file": "other.csv"}}, 422, "cannot change during a run"),
        ({"at": "1d", "set": {"auction.mechanism": "tripwire:X"}}, 403, "no import path"),
        ({"set": {"horizon": None}}, 422, '"forever"'),
    ]:
        answer = daemon.http.post(f"/api/runs/{parent}/fork", json=body)
        assert answer.status_code == status and words in answer.json()["detail"], answer.text
    assert "Fork it" in daemon.http.post(f"/api/runs/{parent}/events", json={"kind": "reform"}).text


def test_a_replayed_fork_equals_one_from_the_present_state(daemon):
    parent, hourly = daemon.submit(pace=36_000), {"auction.interval": "1h"}
    daemon.advanced(parent, 2000)
    now = format_duration(daemon.steer(parent, "pause")["time"])
    direct = daemon.steer(parent, "fork", set=hourly, pace=None, report=False)["id"]
    replayed = daemon.steer(parent, "fork", set=hourly, at=now, report=False)["id"]
    assert daemon.ended(direct)["summary"] == daemon.ended(replayed)["summary"]
    assert_same_folders(daemon.folder(direct), daemon.folder(replayed))


def test_a_longer_fork_keeps_to_the_limit_on_work(daemon):
    parent = daemon.submit({"sites.count": 2000}, paused=True)
    answer = daemon.http.post(f"/api/runs/{parent}/fork", json={"set": {"horizon": "200y"}, "paused": True})
    assert answer.status_code == 413 and "--max-work" in answer.text


@pytest.mark.parametrize("body", [{"set": {"horizon": None}}, {"scenario": {"horizon": None}}])
def test_a_null_horizon_is_not_taken_for_the_default(daemon, body):
    answer = daemon.http.post("/api/runs", json=body)
    assert answer.status_code == 422 and '"forever"' in answer.json()["detail"]


def test_asking_too_early_for_results_says_when_they_come(daemon):
    run = f"/api/runs/{daemon.submit(paused=True)}"
    assert "cancel it to get one" in daemon.http.get(f"{run}/report").text
    assert "more come when it ends" in daemon.http.get(f"{run}/files/sites.csv").text


def test_workers_are_bounded_and_a_pause_frees_one(daemon):
    began = time.monotonic()
    ids = [daemon.submit(pace=600) for _ in range(3)]
    assert daemon.advanced(ids[0])["time"] <= 600 * (time.monotonic() - began)
    assert [daemon.run(id)["status"] for id in ids] == ["running", "running", "queued"]
    paused = daemon.steer(ids[0], "pause")
    daemon.advanced(ids[2])
    assert daemon.run(ids[0]) == paused and paused["status"] == "paused"
    assert daemon.steer(ids[0], "resume")["status"] == "queued"
    assert daemon.steer(ids[0], "cancel")["summary"]["hours"] == paused["time"] / 3600


def test_the_pace_follows_the_wall_clock_but_forgives_a_stall(monkeypatch):
    wall = [100.0]
    monkeypatch.setattr(playing.time, "monotonic", lambda: wall[0])
    pace, slow = playing.Pace(60, 1000), playing.Pace(0.25, 0)
    wall[0] += 1.5
    assert (pace.due(1000), slow.due(0), playing.Pace(None, 0).due(0)) == (1090, 0, None)
    wall[0] += 60
    assert (pace.due(1090), slow.due(0)) == (1211, 1)
    wall[0] += 1
    assert pace.due(1211) == pytest.approx(1271, abs=1)


def test_an_endless_run_is_retained_cancelled_and_deleted(daemon):
    id = daemon.submit({"horizon": "forever"})
    eventually(lambda: appending.read_floor(daemon.folder(id)).parts)
    assert daemon.http.delete(f"/api/runs/{id}").status_code == 409
    run = daemon.steer(id, "cancel")
    kept = market.load(daemon.folder(id))
    assert run["status"] == "cancelled" and run["summary"] == kept.summary and run["progress"] == 0
    assert len(kept.rounds) < kept.summary["rounds"] and "Retention dropped" in run["notes"][-1]
    assert daemon.http.delete(f"/api/runs/{id}").status_code == 204
    assert daemon.http.get(f"/api/runs/{id}").status_code == 404
    assert not list(daemon.state.glob(f"*/{id}*"))


def test_the_stream_shows_the_market_and_ends_with_the_run(daemon):
    id = daemon.submit(pace=150_000)
    frames = [frame.split("\n") for frame in daemon.http.get(f"/api/runs/{id}/stream").text.split("\n\n")]
    statuses, views = (
        [json.loads(frame[1].removeprefix("data: ")) for frame in frames if frame[0] == f"event: {kind}"]
        for kind in ("status", "view")
    )
    times = [status["time"] for status in statuses]
    assert times == sorted(times) and len(set(times)) > 2 and statuses[-1]["status"] == "finished"
    run, last = market.load(daemon.folder(id)), views[-1]
    assert last["summary"] == run.summary == daemon.get(f"/api/runs/{id}/view")["summary"]
    assert last["hourly"]["welfare"] == run.timeline.welfare.round(3).tolist()
    assert sum(last["leases"]) == run.rounds.winners.iloc[-1] == sum(c >= 0 for c in last["channel"])
    assert daemon.get(f"/api/runs/{id}/map")["x"] == pytest.approx(run.sites.x.tolist(), abs=1)


def test_a_reader_that_never_reads_holds_up_nothing(daemon):
    id = daemon.submit({"horizon": "forever"}, pace=3600)
    with socket.socket() as reader:
        reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        reader.connect(("127.0.0.1", httpx.URL(daemon.url).port))
        reader.sendall(f"GET /api/runs/{id}/stream HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        daemon.advanced(id, daemon.advanced(id)["time"] + 5400)
        assert "market_streams 1.0" in daemon.http.get("/metrics").text
        assert daemon.steer(id, "cancel")["summary"]
    eventually(lambda: "market_streams 0.0" in daemon.http.get("/metrics").text)


def test_downloads(daemon):
    id = daemon.submit({"sites.file": daemon.upload("sites.csv", SITES)})
    daemon.ended(id)
    run, files = market.load(daemon.folder(id)), f"/api/runs/{id}/files"
    assert {"rounds.csv", "sites.parquet", "scenario.toml", "events.jsonl"} <= set(daemon.get(files))
    assert pd.read_parquet(io.BytesIO(daemon.http.get(f"{files}/rounds.parquet").content)).equals(run.rounds)
    rounds = pd.read_csv(io.BytesIO(daemon.http.get(f"{files}/rounds.csv").content))
    pd.testing.assert_frame_equal(rounds, run.rounds, rtol=1e-14)
    assert "\n'=1+1," in daemon.http.get(f"{files}/sites.csv").text
    assert not (run.path / "report.html").exists()
    report = daemon.http.get(f"/api/runs/{id}/report")
    assert "25 sites over 2 days" in report.text and "sandbox" in report.headers["content-security-policy"]
    for name in (".lock", "..%2F..%2Fqueue.sqlite", "%2E%2E", "inputs"):
        assert daemon.http.get(f"{files}/{name}").status_code == 404


def test_a_study_equals_the_same_study_from_the_library(daemon, tmp_path):
    request = {"set": SHORT, "vary": {"auction.interval": ["15min", "1h"]}, "replications": 2}
    id = daemon.post("/api/studies", **request, paused=True, report=False)["id"]
    daemon.post(f"/api/studies/{id}/resume")
    alone = market.compare("downtown", **request, workers=1, out=tmp_path, report=False)
    study = daemon.ended(id, kind="studies")
    assert study["summary"]["answer"] == alone.summary["answer"] and study["progress"] == 1
    runs = daemon.http.get(f"/api/studies/{id}/files/runs.parquet").content
    assert pd.read_parquet(io.BytesIO(runs)).equals(pd.read_parquet(tmp_path / "runs.parquet"))
    assert daemon.http.get(f"/api/runs/{id}").status_code == 404


def test_a_bundled_study_is_named_as_on_the_command_line(daemon):
    study = daemon.post("/api/studies", scenario="merge", set={"horizon": "3d"}, replications=2, paused=True)
    plan = json.loads((daemon.state / "studies" / study["id"] / "plan.json").read_text())["request"]
    assert "auction.merge" in plan["vary"] and plan["replications"] == 2 and plan["set"]["horizon"] == "3d"
    assert daemon.post("/api/studies", scenario="frequency", paused=True)["name"].startswith("tune")
    prying = {"scenario": "merge", "set": {"reputation.rule": "tripwire:X"}}
    assert daemon.http.post("/api/studies", json=prying).status_code == 403


def test_tuning_can_be_paused_on_the_way(daemon):
    request = {"set": SHORT, "vary": {"auction.interval": ["10min", "1h", "6h"]}, "replications": 8}
    id = daemon.post("/api/studies", kind="tune", **request, report=False)["id"]
    eventually(lambda: daemon.get(f"/api/studies/{id}")["progress"])
    if daemon.http.post(f"/api/studies/{id}/pause").json().get("status") == "paused":  # Or it has finished.
        daemon.post(f"/api/studies/{id}/resume")
    assert "auction.interval" in daemon.ended(id, kind="studies")["summary"]["best"]


def test_the_client_commands(daemon, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("MARKET_URL", daemon.url)
    (tmp_path / "my sites.csv").write_text(SITES)
    (tmp_path / "mine.toml").write_text(
        'name = "a\\u001b[2J\\u2028b"\nhorizon = "1d"\nsites.file = "my sites.csv"'
    )
    id = cli("submit", tmp_path / "mine.toml", "--seed", 3).out.strip()
    followed = json.loads(cli("follow", id, "--json").out)
    assert followed["summary"] == market.simulate(tmp_path / "mine.toml", seed=3).summary
    assert "welfare" in cli("follow", id).out
    assert id in (listed := cli("jobs").out) and "\x1b" not in listed
    assert id in [job["id"] for job in json.loads(cli("jobs", "--json").out)]
    assert cli("follow", "nothing").code == cli("submit", "downtown", "--pace", 0).code == 2
    cancelled = daemon.submit(paused=True)
    daemon.steer(cancelled, "cancel")
    assert cli("follow", cancelled).code == 1


def test_health_metrics_schema_and_log(daemon):
    id = daemon.submit(name="two\nlines")
    daemon.ended(id)
    assert daemon.get("/healthz")["status"] == "ok"
    metrics = daemon.http.get("/metrics").text
    assert 'route="/api/runs/{id}"' in metrics and id not in metrics
    finished = len(daemon.get("/api/runs?status=finished"))
    eventually(
        lambda: (
            f'market_jobs{{kind="run",status="finished"}} {finished}.0' in daemon.http.get("/metrics").text
        )
    )
    verbs = ("", "/pause", "/resume", "/cancel", "/fork", "/events", "/stream")
    routes = {
        "/api/runs",
        "/api/studies",
        "/api/studies/{id}",
        *(f"/api/runs/{{id}}{verb}" for verb in verbs),
    }
    assert routes <= daemon.get("/openapi.json")["paths"].keys()
    assert [line["event"] for line in daemon.log() if line.get("id") == id] == [
        "submitted",
        "running",
        "finished",
    ]
