import market


def test_an_appraisal_equals_the_same_from_the_library(daemon, tmp_path):
    town = {"sites.count": 20, "demand.step": "1h"}
    request = {"set": town, "years": 0.01, "options": ["roaming"], "replications": 2, "report": False}
    job = daemon.post("/api/studies", kind="appraise", scenario="metro", **request)
    alone = market.appraise("metro", **request, workers=1, out=tmp_path)
    assert daemon.ended(job["id"], kind="studies")["summary"]["savings"] == alone.savings
    assert "appraise" in daemon.http.get("/api/choices").json()["kinds"]


def test_the_usual_appraisal_is_within_the_daemons_limits(daemon):
    def status(**request):
        body = {"kind": "appraise", "scenario": "metro", "paused": True} | request
        return daemon.http.post("/api/studies", json=body).status_code

    assert status() == 201
    assert status(years=0) == 422
