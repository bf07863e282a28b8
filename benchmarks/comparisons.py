"""Each part prints what it measured, and returns how that compares with its targets."""

import math
import re
import statistics
from dataclasses import replace
from functools import partial
from importlib import metadata
from itertools import product
from pathlib import Path

import numpy as np
import roadrunner

from benchmarks import workloads
from benchmarks.peers import PEERS, Runner, sbml
from benchmarks.targets import Target
from benchmarks.timing import Job, best_of, print_table, seconds_of
from core.budget import Budget
from core.model.resolve import resolve
from core.ode.time_course import ODE
from core.steady.report import steady_states
from schemas.ode import OdeRequest
from schemas.steady_states import SteadyStatesRequest
from tests.processes import Deployment, Process

_PEER_SECONDS = 0.7
_NEW_MODELS = 15


def peer_versions() -> str:
    names = ["libroadrunner", "python-copasi", "gillespy2", "rebop"]
    return ", ".join(f"{name} {metadata.version(name)}" for name in names)


class Peer:
    """Makes enough runs at each call to be timed, and keeps their final sizes."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self.finals: list[float] = []
        self.runs = 1
        while (seconds := seconds_of(self)) < _PEER_SECONDS / 4:
            self.runs *= 4
        self.runs = math.ceil(self.runs * _PEER_SECONDS / seconds)

    def __call__(self) -> None:
        self.finals += self._runner(self.runs)

    def check(self, name: str, result: dict) -> None:
        """A peer that was given another model, or repeats one run, must not be timed."""
        mean, sd = result["total"]["mean"][-1], result["total"]["sd"][-1]
        error = sd * math.sqrt(1 / len(self.finals) + 1 / result["runs"])
        if abs(statistics.fmean(self.finals) - mean) > 5 * error or len(set(self.finals)) == 1:
            raise RuntimeError(f"{name} ends with {statistics.fmean(self.finals)} cells, and we with {mean}.")


def against_peers(deployment: Deployment) -> list[Target]:
    client = deployment.serve().client
    targets, rows = [], []
    for title, work, target in (
        ("`three-state`", workloads.three_state(), 20),
        ("`three-state`, constant rates", workloads.constant_rates(), 2.5),
        ("`three-compartment`", workloads.three_compartment(), 8),
        ("100,000 short runs", workloads.short_runs(), 20),
    ):
        job = Job(client, work.request())
        peers = {name: Peer(set_up(work)) for name, set_up in PEERS.items()}
        ours, *theirs = best_of(job, *peers.values())
        for name, peer in peers.items():
            peer.check(name, job.result)
        per_run = [ours / work.runs] + [s / peer.runs for s, peer in zip(theirs, peers.values(), strict=True)]
        events = job.result["events"] / work.runs
        rows.append([title, f"{events:,.0f}", *(f"{1e9 * seconds / events:,.1f}" for seconds in per_run)])
        targets.append(Target(f"{title}: fastest peer to ours", min(per_run[1:]) / per_run[0], target))
    # Only runs as short as the last show what a peer's documented interface adds to each.
    documented = min(seconds for name, seconds in zip(PEERS, per_run[1:], strict=True) if "core" not in name)
    targets.append(Target("The same, among the peers' documented interfaces", documented / per_run[0], 20))
    print_table(["ns per event", "events a run", "cellfate", *PEERS], rows)
    return targets


def _peak_megabytes(process: Process) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.findall(r"VmHWM:\s+(\d+)", status)[0]) / 1024


def scaling(deployment: Deployment) -> list[Target]:
    # Each server has a store of its own, or it would take the other's chunks.
    one, two = (deployment.serve(threads=n, data_dir=deployment.folder / str(n)) for n in (1, 2))
    rows, targets = [], []

    few, many = (Job(one.client, workloads.short_runs().request(runs=runs)) for runs in (500_000, 5_000_000))
    (short,), low = best_of(few), _peak_megabytes(one)
    (long,), high = best_of(many), _peak_megabytes(one)
    rows += [("500,000 and 5,000,000 short runs", f"{short:.2f} s", f"{long:.2f} s")]
    rows += [("The server's peak memory after each", f"{low:.0f} MB", f"{high:.0f} MB")]
    targets += [Target("Ten times the runs: time", long / short, at_most=11)]
    # Repeating one and the same job moves the peak by up to 2%.
    targets += [Target("Ten times the runs: peak memory", high / low, at_most=1.02)]

    body = workloads.three_state().request(runs=512)
    jobs = Job(one.client, body), Job(two.client, body)
    alone, shared = best_of(*jobs)
    if jobs[0].result != jobs[1].result:
        raise RuntimeError("The result depends on the number of threads.")
    rows += [("512 runs of `three-state` on one thread and on two", f"{alone:.2f} s", f"{shared:.2f} s")]
    targets += [Target("Two threads to one: speed", alone / shared, at_least=1.8)]

    for shape, cells in product((workloads.ring, workloads.hierarchy), (50_000, 5_000, 1_000)):
        pair = [Job(one.client, shape(states, cells).request()) for states in (20, 200)]
        small, large = (1e9 * s / job.result["events"] for s, job in zip(best_of(*pair), pair, strict=True))
        case = f"{shape.__name__}, {cells:,} cells"
        rows += [(f"An event with 20 states and with 200, {case}", f"{small:.1f} ns", f"{large:.1f} ns")]
        targets += [Target(f"200 states to 20, {case}: time per event", large / small, at_most=2)]
    print_table(["comparison", "first", "second"], rows)
    return targets


def _time_new_model(strength: float) -> list[float]:
    """From a document in memory to the answer. The changed constant keeps every cache from helping."""
    model, start = workloads.example("three-state"), {"X1": 0.2, "X2": 0.1, "X3": 0.1}
    model["processes"][0]["rate"] = f"c + {strength!r}/(0.57^2 + rho^2)"
    answers = []

    def our_course() -> None:
        request = OdeRequest(model=model, initial=start, times={"end": 50, "points": 101})
        answers.append(ODE.run(resolve(request.model), request).total[-1])

    def our_states() -> None:
        request = SteadyStatesRequest(model=model)
        answers.append(steady_states(resolve(request.model), request).steady_states[-1].total)

    def their_course(document: str) -> None:
        answers.append(roadrunner.RoadRunner(document).simulate(0, 50, 101)[-1, 1:].sum())

    def their_state(document: str) -> None:
        simulator = roadrunner.RoadRunner(document)
        simulator.steadyState()
        answers.append(simulator.model.getFloatingSpeciesAmounts().sum())

    def document(nudge: float, amounts: dict[str, float]) -> str:
        return sbml(workloads.reactions_of(model, workloads.three_state_laws(1.0, strength + nudge)), amounts)

    guess = {"X1": 0.5, "X2": 0.15, "X3": 0.4}
    theirs = partial(their_course, document(0, start)), partial(their_state, document(1e-9, guess))
    with Budget().entered():
        times = best_of(our_course, theirs[0], our_states, theirs[1], repeats=1)
    if np.ptp(answers) > 1e-4:
        raise RuntimeError(f"The steady densities differ: {answers}")
    return times


def new_model(_: Deployment) -> list[Target]:
    times = [_time_new_model(0.74 + 0.001 * index) for index in range(_NEW_MODELS + 1)]
    # The first loads both libraries.
    pairs = dict(
        zip(("ODE result", "steady states"), 1e3 * np.median(times[1:], axis=0).reshape(2, 2), strict=True)
    )
    rows = [
        (f"To its {name}", f"{ours:.1f} ms", f"{theirs:.1f} ms") for name, (ours, theirs) in pairs.items()
    ]
    print_table(["a new model", "cellfate", "libRoadRunner"], rows)
    return [
        Target(f"A new model to its {name}: our time to libRoadRunner's", ours / theirs, at_most=1)
        for name, (ours, theirs) in pairs.items()
    ]


def leaping(deployment: Deployment) -> list[Target]:
    """Ten million cells, all in one state at first, so that the counts and the rates change fast."""
    client = deployment.serve(threads=2).client
    work = replace(workloads.three_state(), cells={"X1": 10**7}, volume=2e7, end=1, points=5, runs=100)

    def summary(**fields) -> tuple[float, np.ndarray, np.ndarray]:
        job = Job(client, work.request(**fields))
        seconds = seconds_of(job) / job.result["runs"]
        return seconds, *(np.array(list(job.result[name].values()))[:, 1:] for name in ("mean", "sd"))

    exact_seconds, exact_mean, exact_sd = summary()
    rows = []
    for tolerance in (0.1, 0.03, 0.01):
        seconds, mean, sd = summary(method="tau_leaping", tolerance=tolerance, runs=2000, seed=2)
        error, spread = np.abs(mean - exact_mean), sd / exact_sd
        rows.append(
            (
                f"{tolerance:g}",
                f"{exact_seconds / seconds:,.0f}×",
                f"{(error / exact_mean).max():.1e}",
                f"{(error / exact_sd).max():.2f}",
                f"{spread.min():.2f} to {spread.max():.2f}",
            )
        )
    print_table(
        ["`tolerance`", "speed", "largest relative error of a mean", "the same in sd", "ratio of sd"], rows
    )
    return []
