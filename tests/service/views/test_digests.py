"""The tables that a person reads first."""

import pytest

from core.scan.job import SCAN
from schemas.scan import ScanRequest
from service.views.scan_digests import scan_digests
from tests.models import birth_death, tissue_of


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_scan_opens_on_where_the_tissue_is_stable():
    """Its steady states are 0 and the roots of rho^2 - a rho + 4, which meet at a = 4."""
    tissue = tissue_of(birth_death("a*rho/(4 + rho^2)", 1, parameters={"a": 5}))
    [table] = scan_digests(SCAN.run(tissue, ScanRequest(model="", parameter="a", range=(1, 5), points=5)))
    assert table.rows == [
        ["1 to 5", "stable", "0", "no cells"],
        ["4 to 5", "stable", "2 to 4", "S"],
        ["4 to 5", "unstable", "2 to 1", "S"],
    ]


def test_a_digest_is_a_format(client):
    body = {"model": birth_death("2/(1 + rho/40)", 1), "volume": 1}
    [table] = client.post("/v1/noise?format=digest", json=body).json()["tables"]
    assert dict(zip(table["columns"], *table["rows"], strict=True)) == {
        "state": "S",
        "mean count": "40",
        "standard deviation": f"{80**0.5:.4g}",
        "of the mean": "22.4%",
    }
    kind = client.post("/v1/noise?format=digest", json=body).headers["content-type"]
    documented = client.get("/openapi.json").json()["paths"]["/v1/noise"]["post"]["responses"]["200"]
    assert documented["content"][kind]["schema"]["required"] == ["tables"]
    assert "one digest" in client.post("/v1/noise?format=digest&view=spread", json=body).text
