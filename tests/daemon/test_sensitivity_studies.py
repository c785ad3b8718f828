import market


def test_a_sensitivity_study_equals_the_same_from_the_library(daemon, machine, tmp_path):
    request = {"vary": {"auction.interval": ["1h", "6h"]}, "worlds": 4}
    request["set"] = {"handoff.retune_cost": 0.2, "horizon": "12h", "format": 2, "supply.price": 1}
    job = daemon.post("/api/studies", kind="sensitivity", scenario="town/town.toml", **request, report=False)
    alone = market.sensitivity(
        machine / "data/town/town.toml", **request, workers=1, out=tmp_path, report=False
    )
    assert job["notes"][0].startswith("This takes 36 runs")
    summary = daemon.ended(job["id"], kind="studies")["summary"]
    assert all(summary[key] == alone.summary[key] for key in ("answer", "best_share", "drivers", "held"))


def test_a_range_cannot_pass_the_daemons_limits(daemon):
    def status(**request):
        return daemon.http.post(
            "/api/studies", json={"kind": "sensitivity", "paused": True} | request
        ).status_code

    assert status(assume={"sites.count": "10..200000"}, worlds=4) == 413
    assert status(assume={"faults.reach": "plausible"}, worlds=5000) == 413
    assert status(assume={"faults.reach": "3..2"}) == 422
