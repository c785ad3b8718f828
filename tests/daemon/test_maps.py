"""Files from mapping programs, sent to a daemon."""

import market
from tests.daemon.daemons import SHORT
from tests.inputs.maps.layers import layer, listening, pointing_at


def test_a_shapefile_is_sent_with_its_companions(daemon, tmp_path):
    changes = SHORT | {"sites.file": layer(tmp_path / "towers.shp")}
    job = market.submit("downtown", set=changes, url=daemon.url)
    assert daemon.ended(job["id"])


def test_an_uploaded_map_reaches_no_other_file_or_address(daemon, machine, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with listening() as (address, asked):
        for target in (machine / "private.csv", f"/vsicurl/{address}"):
            file = next(pointing_at(target))
            changes = SHORT | {"sites.file": daemon.upload("towers.shp", file.read_bytes())}
            answer = daemon.http.post("/api/runs", json={"set": changes, "report": False})
            assert answer.status_code == 422 and "no rows" in answer.json()["detail"], answer.text
    assert asked == []
