"""A tissue in space: its speed against another simulator, and how its cost grows with the sites."""

import math
import tracemalloc
from importlib import metadata
from unittest import mock

import httpx
import numpy as np

from benchmarks.targets import Target
from benchmarks.timing import Job, best_of, print_table, seconds_of
from benchmarks.workloads import example
from core.model.resolve import resolve
from core.space.job import SPACE
from core.stochastic import network
from core.stochastic.ensemble.gillespie import GILLESPIE
from schemas.gillespie import GillespieRequest
from schemas.space_job import SpaceRequest
from tests.processes import Deployment

_PEER = "clone-competition-simulation"
_SIDE, _END = 300, 200
# Each of the peer's replacements costs the same, and it would take minutes to reach the end.
_PEER_END = 20
_NICHE = {
    "states": ["S"],
    "parameters": {"b": 1},
    "processes": [{"from": "S", "to": ["S", "S"], "rate": "b"}, {"from": "S", "to": [], "rate": 1}],
}
_CROWDED = _NICHE | {
    "processes": [{"from": "S", "to": ["S", "S"], "rate": "2/(1 + rho)"}, {"from": "S", "to": [], "rate": 1}]
}
_MUTANTS = {"mutant": {"parameters": {"b": 1.01}}, "mutant_share": 0.1}


def _packed(side: int, times: list[float] | dict, **fields: object) -> dict:
    space = {"shape": "sheet", "sites": [side, side], "packed": True}
    return {"model": _NICHE, "space": space, "times": times, "seed": 1, **fields}


def _loose(side: int, times: list[float], volume: float, model: dict = _CROWDED, **fields: object) -> dict:
    """A site has about `volume` cells. They move, or those of a small site would die out."""
    space = {
        "shape": "sheet",
        "sites": [side, side],
        "reach": 1,
        "moves": dict.fromkeys(model["states"], 0.5),
    }
    body = {"model": model, "space": space, "initial": "steady", "volume": volume, "times": times}
    return body | {"seed": 1, "frames": 0, **fields}


def _moran_2d() -> tuple[float, float]:
    """The seconds of a replacement, without those of its set-up; and the share of clones that survive."""
    from clone_competition_simulation import Parameters, PopulationParameters, TimeParameters

    grid = np.arange(_SIDE**2).reshape(_SIDE, _SIDE)
    simulator = Parameters(
        algorithm="Moran2D",
        population=PopulationParameters(initial_grid=grid, cell_in_own_neighbourhood=False),
        times=TimeParameters(max_time=_PEER_END, division_rate=1, samples=1),
        show_progress=False,
    ).get_simulator()
    seconds = seconds_of(simulator.run_sim)
    return seconds / (grid.size * _PEER_END), len(np.unique(simulator.grid_results[-1])) / grid.size


def _against_moran_2d(client: httpx.Client) -> list[Target]:
    jobs = {
        "cellfate, with the last map": Job(client, _packed(_SIDE, [_END]), "space"),
        "cellfate, with statistics at 101 times": Job(
            client, _packed(_SIDE, {"end": _END}, frames=1), "space"
        ),
        "cellfate, with those and a movie": Job(client, _packed(_SIDE, {"end": _END}), "space"),
    }
    replacements = _SIDE**2 * _END
    ours = [seconds / replacements for seconds in best_of(*jobs.values(), repeats=7)]
    try:
        theirs, surviving = _moran_2d()
    except ImportError:
        print(f"\n{_PEER} is missing, so its target is not met. On Debian it needs libgsl-dev to install.")
        theirs = math.nan
    else:
        (check := Job(client, _packed(_SIDE, [_PEER_END], runs=16, frames=0), "space"))()
        (expected,) = check.result["clones"]["surviving"]
        print(
            f"\nClones that survive to t = {_PEER_END}: {expected:.2%} in 16 runs of ours, and "
            f"{surviving:.2%} in one of {_PEER} {metadata.version(_PEER)}."
        )
    rows = [(name, f"{1e9 * own:.3g}", f"{theirs / own:,.0f}×") for name, own in zip(jobs, ours, strict=True)]
    print_table(
        [f"packed, {_SIDE} by {_SIDE}, to t = {_END}", "ns a replacement", "Moran2D to it"],
        [*rows, ("Moran2D", f"{1e9 * theirs:,.0f}", "")],
    )
    return [Target(f"A packed sheet of {_SIDE} by {_SIDE}: Moran2D to ours", theirs / ours[0], at_least=1000)]


def _against_well_mixed(client: httpx.Client) -> list[Target]:
    targets, rows = [], []
    for name, model, end in (("one state", _CROWDED, 10), ("`three-state`", example("three-state"), 6)):
        request = GillespieRequest(model=model, initial="steady", volume=1e6, times=[end], runs=1, seed=1)
        events: list[int] = []

        def singly(request: GillespieRequest = request, events: list[int] = events) -> None:
            with mock.patch.object(network, "BULK_CELLS", 2**62):
                events.append(GILLESPIE.run(resolve(request.model), request).events)

        sides = {1: 1000, 10: 316, 100: 100}
        jobs = [Job(client, _loose(side, [end], volume, model), "space") for volume, side in sides.items()]
        single, *seconds = best_of(singly, *jobs)
        single /= events[-1]
        ours = [time / job.result["events"] for time, job in zip(seconds, jobs, strict=True)]
        rows.append((name, *(f"{1e9 * own:.3g}" for own in (single, *ours))))
        title = f"A loose sheet of 10^6 cells, {name}: time per event to well mixed, at worst"
        targets.append(Target(title, max(ours) / single, at_most=20))
    print_table(["ns an event, 10^6 cells", "well mixed, singly", "loose, 1 cell a site", "10", "100"], rows)
    return targets


def _reaches(client: httpx.Client) -> None:
    spaces = {
        f"{shape}, reach {reach:,}": {"shape": shape, "sites": sites, "reach": reach}
        for shape, sites, reaches in (
            ("sheet", [316, 316], (1, 10, 30, 1000)),
            ("ring", 10**5, (100,)),
            ("mixed", 10**5, (1,)),
        )
        for reach in reaches
    }
    jobs = [Job(client, _loose(0, [1], 10, space=space), "space") for space in spaces.values()]
    seconds = [time / job.result["events"] for time, job in zip(best_of(*jobs), jobs, strict=True)]
    print_table(
        ["10^5 sites of 10 cells", *spaces], [["ns an event", *(f"{1e9 * own:.0f}" for own in seconds)]]
    )


def _bytes_at_peak(body: dict) -> int:
    """Of all arrays and objects, in this process. No kernel allocates."""
    request = SpaceRequest.model_validate(body)
    tracemalloc.start()
    SPACE.run(resolve(request.model), request)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _scaling(client: httpx.Client) -> list[Target]:
    """Each job has as many events, and the same time for its clones to grow."""
    cases = {
        "packed": lambda side, end, runs: _packed(side, [100 * end], runs=runs, frames=0),
        "packed, with mutants": lambda side, end, runs: _packed(
            side, [100 * end], runs=runs, frames=0, **_MUTANTS
        ),
        "loose, 1 cell a site": lambda side, end, runs: _loose(side, [8 * end], 1, runs=runs),
        "loose, 10 cells a site": lambda side, end, runs: _loose(side, [2 * end], 10, runs=runs),
    }
    targets, rows = [], []
    for name, body in cases.items():
        jobs = [Job(client, body(side, 1, 10**6 // side**2), "space") for side in (100, 1000)]
        small, large = (time / job.result["events"] for time, job in zip(best_of(*jobs), jobs, strict=True))
        # The first also loads the kernels.
        _, some, most = (_bytes_at_peak(body(side, 0.01, 1)) / side**2 for side in (100, 1000, 2000))
        rows.append((name, f"{1e9 * small:.3g}", f"{1e9 * large:.3g}", f"{some:.0f}", f"{most:.0f}"))
        targets += [
            Target(f"10^6 sites to 10^4, {name}: time per event", large / small, at_most=2),
            Target(f"4×10^6 sites to 10^6, {name}: memory per site", most / some, at_most=1.1),
        ]
    print_table(
        ["sheet", "ns an event, 10^4 sites", "10^6 sites", "bytes a site, 10^6 sites", "4×10^6 sites"], rows
    )
    return targets


def space(deployment: Deployment) -> list[Target]:
    client = deployment.serve().client
    targets = [*_against_moran_2d(client), *_against_well_mixed(client), *_scaling(client)]
    _reaches(client)
    return targets
