"""Sets the product against the oracle on generated models. Run it again, and it goes on where it stopped."""

import argparse
import json
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial

# Before NumPy is imported, as the command does.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tests.differential.cache import SWITCH
from tests.differential.findings import CONFIRMED
from tests.differential.generator import FAMILIES, family_of, generate, restyle, seed_of
from tests.differential.product import NoAnswer, ask_product
from tests.differential.tally import passes, tallies
from tests.differential.trial import ask_oracle, run_trial


def _options():
    parser = argparse.ArgumentParser(prog="python -m tests.differential", description=__doc__)
    parser.add_argument("--models", type=int, default=5000, help="how many")
    parser.add_argument("--first", type=int, default=0, help="how many to skip")
    parser.add_argument("--family", choices=FAMILIES, help="of those, only this family's")
    parser.add_argument("--seed", type=int, help="print this one model as JSON, with both answers")
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--steady-only", action="store_true", help="do not ask for the conditions")
    parser.add_argument("--notes", action="store_true", help="also list what is counted but does not fail")
    return parser.parse_args()


def _show(seed, steady_only):
    trial, (change, style) = run_trial(seed, steady_only=steady_only), restyle(seed)
    shown = vars(trial.case) | {"oracle": ask_oracle(trial.case)}
    shown["variant"] = {"change": change, "model": generate(seed, style).model}
    for part in (shown, shown["variant"]):
        try:
            part["product"] = ask_product(part["model"], steady_only=steady_only)
        except NoAnswer as failure:
            part["product"] = failure.args
    print(json.dumps(shown | {"findings": [vars(finding) for finding in trial.findings]}, indent=1))
    return not any(finding.fails for finding in trial.findings)


def _lines(trial, notes):
    yield from ((f.kind, f.detail) for f in trial.findings if f.fails or (notes and f.kind != CONFIRMED))
    if notes and trial.unsure:
        yield "oracle unsure", trial.unsure
    elif notes and not trial.complete:
        yield "not proved complete", f"signals: {trial.case.signals}"
    if notes and trial.verdict == "undetermined":
        yield "undetermined", f"signals: {trial.case.signals}"


def _run(options):
    seeds = map(seed_of, range(options.first, options.first + options.models))
    seeds = [seed for seed in seeds if options.family in (None, family_of(seed).__name__)]
    trials = []
    with ProcessPoolExecutor(options.processes) if options.processes > 1 else nullcontext() as pool:
        for trial in (pool.map if pool else map)(partial(run_trial, steady_only=options.steady_only), seeds):
            trials.append(trial)
            for kind, detail in _lines(trial, options.notes):
                print(f"seed {trial.case.seed} | {trial.case.family} | {kind} | {detail}", flush=True)
    print(f"\n{tallies(trials)}")
    return passes(trials)


if __name__ == "__main__":
    options = _options()
    os.environ[SWITCH] = "on"
    sys.exit(not (_run(options) if options.seed is None else _show(options.seed, options.steady_only)))
