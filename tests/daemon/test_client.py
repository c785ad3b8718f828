"""What `market.submit` sends, against a stand-in that keeps uploads and admits runs as the daemon does."""

import json
from contextlib import nullcontext

import httpx
import pytest

import market
from market.daemon import client
from market.daemon.settings import Settings
from market.daemon.workers.admission import admit
from tests.api.test_frames import TOWERS
from tests.results.test_folders import AsOnWindows


@pytest.fixture(autouse=True)
def stand_in(tmp_path, monkeypatch):
    def answer(request):
        if request.url.path == "/api/uploads":
            name = f"uploads/ab/{request.url.params['name']}"
            (tmp_path / name).parent.mkdir(parents=True)
            (tmp_path / name).write_bytes(request.read())
            return httpx.Response(201, json={"file": name})
        tables = json.loads(request.read())["scenario"]
        sites = market.check(admit(Settings(state=tmp_path), tables, {})).sites
        return httpx.Response(201, json={"file": tables["sites"]["file"], "sites": sites})

    with httpx.Client(base_url="http://stand-in", transport=httpx.MockTransport(answer)) as daemon:
        monkeypatch.setattr(client, "_connected", lambda url, token: nullcontext(daemon))
        yield


def test_windows_names_an_upload_with_forward_slashes(tmp_path, monkeypatch):
    TOWERS.to_csv(tmp_path / "town.csv", index=False)
    monkeypatch.setattr(client, "Path", AsOnWindows)
    sent = market.submit(set={"sites.file": tmp_path / "town.csv"})
    assert sent == {"file": "uploads/ab/town.csv", "sites": 24}


def test_a_frame_is_uploaded():
    assert market.submit(set={"sites.file": TOWERS})["sites"] == 24
