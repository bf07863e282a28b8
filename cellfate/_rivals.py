"""The request of a comparison, from finished fits or from their requests."""

import json
from collections.abc import Mapping
from typing import Any

from cellfate import _data
from cellfate._errors import refusal
from cellfate._fitted import repeated
from cellfate._model import Model
from cellfate._records import Record
from cellfate._values import plain


def fit_request(name: str, fit: Any) -> tuple[dict[str, Any], list[str]]:
    """With notes on how its tables were read."""
    if not isinstance(fit, Mapping | Record) or ("provenance" in fit and "estimates" not in fit):
        raise refusal(
            "Give what `Model.fit` returned, or a dict with `model`, `estimate` and `data`.",
            at=f"/fits/{name}",
        )
    fields = dict(fit)
    if "estimates" in fields:
        return repeated(plain(fields)), []
    if isinstance(model := fields.get("model"), Model):
        del fields["model"]
        body, notes = model._request("jobs/fit", fields)
        return json.loads(body), notes
    if "estimate" in fields:
        fields["estimate"] = _data.bounds(fields["estimate"])
    return plain(fields, f"/fits/{name}"), []
