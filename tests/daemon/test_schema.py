import re

import httpx

from tests.daemon.daemons import Daemon


def test_the_schema_asks_for_a_bearer_token_exactly_where_the_daemon_does(tmp_path):
    with Daemon(tmp_path, MARKET_TOKEN="a-token-for-the-tests") as daemon:
        schema = daemon.get("/openapi.json")
        assert schema["components"]["securitySchemes"]["token"]["scheme"] == "bearer"
        with httpx.Client(base_url=daemon.url, trust_env=False) as stranger:
            for path, operations in schema["paths"].items():
                for method, operation in operations.items():
                    refused = stranger.request(method, re.sub("{.*?}", "x", path)).status_code == 401
                    assert operation.get("security", []) == [{"token": []}] * refused, path
