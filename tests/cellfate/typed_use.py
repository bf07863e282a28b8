"""What a user's type checker sees. `make lint` checks this file, and fails on a needless `ignore`."""

from pathlib import Path
from typing import assert_type

import numpy as np

import cellfate
from cellfate.results import GillespieResult


def use() -> None:
    model = cellfate.connect("http://localhost:8000", key="key").load(Path("tissue.yaml"))
    wound = {"time": 1, "scale": {"S": 0.5}}
    run = model.gillespie(initial="steady", times=np.arange(5), runs=np.int64(9), interventions=[wound])
    assert_type(run.total.mean, list[float | None])
    assert_type(model.submit_gillespie(times={"end": 5}).result(), GillespieResult)
    fit = cellfate.load({"states": ["S"]}).fit(data="clones.xlsx", estimate={"r": (0.1, 1)})
    assert_type(fit.estimates["r"].value, float)
    assert_type(fit.model.conditions().outcomes[0].start, dict[str, float])

    model.gillespie(times=[1], run=9)  # type: ignore[call-arg]
    model.submit_gillespie(times=[1], runs="9")  # type: ignore[arg-type]
    model.ode()  # type: ignore[call-arg]
    print(run.totl)  # type: ignore[attr-defined]
