import market


def test_an_incentives_study_equals_the_same_from_the_library(daemon, tmp_path):
    held = {f"providers.Lessor {number}.strategy": "shade" for number in "123"}
    town = {"horizon": "2h", "sites.count": 8, "sites.operators": 1, "supply.operators": 0}
    request = {"set": town | held, "replications": 2, "report": False}
    job = daemon.post("/api/studies", kind="incentives", scenario="downtown", **request)
    alone = market.incentives("downtown", **request, workers=1, out=tmp_path)
    summary = daemon.ended(job["id"], kind="studies")["summary"]
    assert summary["found"] == alone.summary["found"] and "Operator A" in summary["gains"]


def test_the_usual_search_is_within_the_daemons_limits_and_a_grid_of_them_is_not(daemon):
    def status(**request):
        body = {"kind": "incentives", "scenario": "city", "paused": True} | request
        return daemon.http.post("/api/studies", json=body).status_code

    assert status() == 201
    assert status(vary={"auction.interval": ["1h", "2h", "4h", "8h", "1d"]}) == 413
    assert status(cartel=["Nobody"]) == 422
