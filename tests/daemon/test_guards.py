"""Each guard, against a daemon on loopback and files that the tests made."""

import json

import httpx
import pytest

from tests.daemon.daemons import SHORT, SITES, Daemon

TOKEN = "a-token-for-the-tests"
IMPORT = "tripwire:X"
HARMLESS = {"strategy": "shade", "note": 1}


def refused(answer, status, words):
    assert answer.status_code == status and words in answer.json()["detail"], answer.text


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    flags = ["--max-queue", 2, "--max-upload", "2kB", "--max-uploads", "4kB", "--max-sites", 20]
    flags += ["--max-work", 1e5, "--max-study-runs", 8, "--max-streams", 1, "--max-log", "1kB"]
    flags += ["--allow-host", "market.test"]
    with Daemon(tmp_path_factory.mktemp("strict"), *flags, MARKET_TOKEN=TOKEN) as daemon:
        yield daemon


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--host", "0.0.0.0"], "needs a token"),
        (["--host", "::"], "needs a token"),
        (["--allow-host", "market.test"], "needs a token"),
        (["--token", "short"], "--token: needs at least 16"),
        (["--data", "nowhere"], "is not a folder"),
        (["--workers", 0], "--workers: "),
        (["--retain", "lots"], "--retain: "),
    ],
)
def test_it_refuses_to_start(cli, tmp_path, monkeypatch, flags, words):
    monkeypatch.delenv("MARKET_TOKEN", raising=False)
    monkeypatch.setattr("socket.create_server", lambda *_, **__: pytest.fail("it went on to listen"))
    printed = cli("serve", "--state", tmp_path / "state", *flags)
    assert printed.code == 2 and words in printed.err and not (tmp_path / "state").exists()


def test_the_token(strict):
    with httpx.Client(base_url=strict.url, trust_env=False) as stranger:
        for headers in ({}, {"Authorization": f"Bearer {TOKEN}x"}, {"Authorization": b"Bearer \xe9"}):
            for path in ("/api/runs", "/metrics", "/openapi.json", "/api/uploads", "/api/runs/x/stream"):
                refused(stranger.get(path, headers=headers), 401, "token")
            refused(stranger.post("/api/runs", json={}, headers=headers), 401, "token")
        assert all(stranger.get(path).is_success for path in ("/", "/healthz", "/static/main.js"))
        assert stranger.get("/static/%2E%2E/settings.py").status_code == 404
        cookie = stranger.post("/api/session", headers=strict.http.headers).headers["set-cookie"]
        assert TOKEN not in cookie and "HttpOnly" in cookie and stranger.get("/api/runs").is_success
        refused(stranger.post("/api/runs", json={}), 401, "token")
    assert not any(TOKEN in path.read_text() for path in strict.state.glob("daemon.jsonl*"))
    assert all("MARKET_TOKEN" not in worker.environ() for worker in strict.workers())


def test_the_host(daemon, strict):
    for host in (
        "market.test",
        "localhost.market.test:80",
        "127.0.0.1.market.test",
        "market.test@localhost",
        "",
    ):
        refused(daemon.http.get("/api/runs", headers={"Host": host}), 403, "--allow-host")
    assert all(
        daemon.http.get("/", headers={"Host": host}).is_success for host in ("LocalHost:1", "[::1]:80")
    )
    assert strict.http.get("/api/runs", headers={"Host": "market.test"}).is_success


def test_the_origin(daemon):
    id = daemon.submit(paused=True)
    elsewhere = [{"Origin": origin} for origin in ("http://market.test", "null", "http://127.0.0.1:1")]
    for headers in [*elsewhere, {"Sec-Fetch-Site": "cross-site"}, {"Sec-Fetch-Site": "same-site"}]:
        for method, path in (
            ("POST", f"/api/runs/{id}/cancel"),
            ("POST", "/api/uploads"),
            ("GET", "/api/runs"),
        ):
            answer = daemon.http.request(method, path, headers=headers)
            refused(answer, 403, "another site")
            assert "access-control-allow-origin" not in answer.headers
    assert daemon.run(id)["status"] == "paused"
    assert daemon.http.post(f"/api/runs/{id}/cancel", headers={"Origin": daemon.url}).is_success
    page = daemon.http.get("/", headers={"Sec-Fetch-Site": "cross-site"})
    assert page.is_success and "frame-ancestors 'none'" in page.headers["content-security-policy"]


def ways_to_set(daemon, key, value):
    """Every way in which a request can give a setting."""
    *tables, last = key.split(".")
    nested = {last: value}
    for table in reversed(tables):
        nested = {table: nested}
    toml = f"{'.'.join(map(json.dumps, key.split('.')))} = {json.dumps(value)}"
    yield "/api/runs", {"set": {key: value}}
    yield "/api/runs", {"set": {key: json.dumps(value)}}
    yield "/api/runs", {"set": {".".join(tables): {last: value}}}
    yield "/api/runs", {"set": {".".join(tables): f"{{{last} = {json.dumps(value)}}}"}}
    yield "/api/runs", {"scenario": nested}
    yield "/api/runs", {"scenario": daemon.upload("mine.toml", toml)}
    yield "/api/readings", {"set": {key: value}}
    yield "/api/studies", {"set": {key: value}}
    yield "/api/studies", {"set": {key: value}, "kind": "starvation"}
    yield "/api/studies", {"scenario": nested, "kind": "tune"}
    yield "/api/studies", {"vary": {key: [HARMLESS.get(last, "none"), value]}}


@pytest.mark.parametrize("key", ["sites.file", "sites.polygon", "trace.file"])
def test_only_uploads_and_the_data_folder_can_be_read(daemon, machine, key):
    names = [str(machine / "private.csv"), "../private.csv", "link.csv", "uploads/../../../private.csv"]
    for name in [
        *names,
        str(machine / "absent.csv"),
        "state/daemon.jsonl",
        "uploads/../daemon.jsonl",
        "town",
    ]:
        for path, body in ways_to_set(daemon, key, name):
            refused(daemon.http.post(path, json=body), 403, f"{key}: {name!r} is not an upload")


def test_scenario_files_are_guarded_too(daemon, strict, machine):
    for name in (str(machine / "private.toml"), "../private.toml", "town/prying.toml", "a\0.toml"):
        for path in ("/api/runs", "/api/studies", "/api/readings"):
            refused(daemon.http.post(path, json={"scenario": name}), 403, "is not an upload")
    refused(strict.http.post("/api/runs", json={"scenario": "scenarios/crowd.toml"}), 403, "no --data folder")
    daemon.submit(scenario="town/town.toml", paused=True)
    for name in ("town/sites.csv", str(machine / "data/town/sites.csv")):
        assert daemon.get(f"/api/runs/{daemon.submit({'sites.file': name}, paused=True)}/map")["total"] == 25


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("auction.mechanism", IMPORT),
        ("reputation.rule", IMPORT),
        ("providers.Lessor 1.strategy", IMPORT),
        ("auction.options.note", "../private.csv"),
        ("reputation.options.note", [["fine", IMPORT]]),
        ("providers.Lessor 1.options.note", "private.csv"),
        ("sites.crs", "+init=../private.csv:1"),
    ],
)
def test_only_installed_plugins_can_be_named(daemon, machine, key, value):
    requests = list(ways_to_set(daemon, key, value))
    if key.startswith(("auction", "reputation")):
        live, paused = daemon.submit(pace=1), daemon.submit(paused=True)
        for changes in ({key: value}, {key: json.dumps(value)}):
            event = {"kind": "policy", "at": "1d", "set": changes}
            requests += [
                ("/api/runs", {"set": {"events": [event]}}),
                ("/api/studies", {"vary": {"events": [[], [event]]}}),
            ]
            for id in (live, paused):
                requests += [(f"/api/runs/{id}/events", event), (f"/api/runs/{id}/fork", {"set": changes})]
    for path, body in requests:
        refused(daemon.http.post(path, json=body), 403, key.removesuffix(".note"))
    assert not (machine / "imported").exists()


def test_an_installed_plugin_runs(daemon):
    assert "idle" in daemon.get("/api/choices")["mechanisms"]
    id = daemon.submit({"auction.mechanism": "idle", "auction.options.note": "plain words"})
    assert daemon.ended(id)["summary"]["trading_rounds"] == 0
    assert "a plug-in that talks" in [line.get("text") for line in daemon.log()]
    assert not list((daemon.state / ".daemon-scratch/empty").iterdir())


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (b" " * 2**20 + b"{}", 413, "1 MiB"),
        (iter([b" " * 2**19] * 3), 413, "1 MiB"),
        (b"{", 400, "not valid JSON"),
        (b'{"pace": NaN}', 400, "not valid JSON"),
        (b'{"name": "\\ud800"}', 400, "not valid JSON"),
        (b'{"set": {"a": ' + b"[" * 500 + b"]" * 500 + b"}}", 400, "nested"),
        (b"[]", 422, "JSON object"),
        (b'{"horizon": "1d"}', 422, "unknown key horizon"),
        (b'{"pace": 0}', 422, "pace: should be greater than 0"),
        (b'{"scenario": 7}', 422, "scenario: should be a name"),
        (b'{"scenario": "dowtown"}', 422, "Did you mean 'downtown'?"),
        (b'{"set": {"auction.intervall": "1h"}}', 422, "Did you mean auction.interval?"),
        (b'{"set": {"auction.mechanism": "da3"}}', 422, "Did you mean 'da2'?"),
        (b'{"set": {"auction.options.x": null}}', 422, "holds null"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_bodies(daemon, body, status, words):
    before = set(daemon.state.glob("runs/*"))
    refused(
        daemon.http.post("/api/runs", content=body, headers={"Content-Type": "application/json"}),
        status,
        words,
    )
    assert set(daemon.state.glob("runs/*")) == before


def test_a_form_is_not_taken_for_json_or_a_file(daemon):
    refused(daemon.http.post("/api/runs", content="{}", headers={"Content-Type": "text/plain"}), 415, "JSON")
    refused(daemon.http.post("/api/uploads", files={"file": b"a"}), 415, "--data-binary")


def test_upload_limits(strict):
    refused(strict.http.post("/api/uploads", content=iter([b"a" * 1500] * 2)), 413, "--max-upload)")
    refused(strict.http.post("/api/uploads"), 422, "empty")
    files = [strict.upload(name, name[0] * 1500) for name in ("../../up.csv", "C:\\my <b>.csv")]
    assert [file.split("/")[2] for file in files] == ["up.csv", "my-b-.csv"]
    refused(strict.http.post("/api/uploads", content=b"c" * 1500), 413, "--max-uploads")
    unreadable = strict.http.post("/api/runs", json={"set": {"sites.file": files[0]}})
    refused(unreadable, 422, files[0])
    assert str(strict.state) not in unreadable.text
    refused(strict.http.delete("/api/uploads/%2E%2E"), 404, "no upload")
    for upload in strict.get("/api/uploads"):
        assert strict.http.delete(f"/api/uploads/{upload['id']}").status_code == 204
    assert [path.name for path in strict.state.glob(".daemon-scratch/*")] == ["empty"]


def test_job_size_limits(strict):
    small = SHORT | {"sites.count": 20}
    faster = {"kind": "policy", "at": "1h", "set": {"auction.interval": "30s"}}
    for path, body, words in [
        ("runs", {"set": SHORT}, "60 sites are past the limit of 20"),
        ("runs", {"set": {"sites.file": strict.upload("sites.csv", SITES)}}, "25 sites"),
        ("readings", {"set": {"sites.file": strict.upload("sites.csv", SITES)}}, "25 sites"),
        ("runs", {"set": small | {"horizon": "30d"}}, "--max-work"),
        ("runs", {"set": small | {"events": [faster]}}, "--max-work"),
        ("runs", {"set": small | {"auction.term": "1s", "auction.delay": "0s"}}, "--max-work"),
        ("runs", {"set": small | {"events": [{"kind": "reform", "at": "1h"}] * 1001}}, "at most 1,000"),
        ("studies", {"set": small, "replications": 9}, "--max-study-runs"),
        ("studies", {"set": small | {"horizon": "3d"}, "replications": 8}, "runs × sites × steps"),
    ]:
        refused(strict.http.post(f"/api/{path}", json=body), 413, words)


def test_the_queue_and_the_streams_have_limits(strict):
    small = SHORT | {"sites.count": 20}
    first, second = (strict.submit(small, paused=True) for _ in range(2))
    for path in ("/api/runs", "/api/studies", f"/api/runs/{first}/fork"):
        refused(strict.http.post(path, json={"set": {}}), 429, "--max-queue")
    strict.steer(second, "cancel")
    strict.submit(small, paused=True)
    with strict.http.stream("GET", f"/api/runs/{first}/stream") as stream:
        assert stream.is_success
        refused(strict.http.get(f"/api/runs/{first}/stream"), 429, "--max-streams")


def test_the_log_rotates(strict):
    for _ in range(60):
        strict.http.get("/nothing")
    files = list(strict.state.glob("daemon.jsonl*"))
    assert len(files) == 6 and all(file.stat().st_size <= 1000 for file in files)
    assert strict.log()[-1].items() >= {"event": "request", "status": 404, "level": "info"}.items()
