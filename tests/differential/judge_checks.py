"""Tests each witness at its density, and each proved check at many. Only a sure sign refutes."""

from collections import Counter
from functools import cache, partial

from tests.differential.findings import Finding
from tests.differential.oracle.growth import CrowdedType

# Multiples of the density near which a model's rates bend.
PROBES = [1.07 * 10 ** (k / 4) for k in range(-6, 7)] + [1e-6, 1e-3, 1e2, 1e3, 1e6]


def judge_checks(answer, system, size):
    for described in answer["cell_types"]:
        if not (described["dynamic"] and set(described["states"]) <= set(system.names)):
            continue
        crowded = CrowdedType(system, sorted(map(system.names.index, described["states"])))
        if not crowded.feels_only_its_total:
            continue
        checks = [*(described["dynamic"] or {}).items()]
        checks += [
            (name, at[name]) for at in described["steady_states"] for name in ("necessary", "necessary_signs")
        ]
        crowded.derived_slopes = cache(crowded.derived_slopes)
        for name, check in checks:
            label = f"{name} of {'+'.join(described['states'])}"
            if witness := check["witness"]:
                if _is_false_witness(name, witness, crowded):
                    yield Finding("false witness", f"{label}: {check['detail']}")
            elif check["basis"] == "proved" and name in (described["dynamic"] or {}):
                for reason in _refutations(name, check["holds"], crowded, [size * k for k in PROBES]):
                    yield Finding("false proved", f"{label}: {check['detail']} But {reason}.")
                    break


def _is_false_witness(name, witness, crowded):
    """At a kink, the slope on either side will do."""
    rho = witness["rho"]
    refutes = _mu_refutes if name in ("decreasing_growth", "necessary") else partial(_signs_refute, name)
    return all(refutes(witness, crowded, side) for side in ((1, -1) if rho else (1,)))


def _mu_refutes(witness, crowded, side):
    return crowded.mu_prime(witness["rho"], side) < 0


def _signs_refute(name, witness, crowded, side):
    slopes = crowded.derived_slopes(witness["rho"], side)
    if name != "weak_transition_feedback":
        for (kind, state, target), slope in slopes.items():
            named = f"{kind}[{state}->{target}]" if target else f"{kind}[{state}]"
            if named == witness["rate"] and slope * (witness["value"] or 0) < 0:
                return True
    responds = any(abs(slope) > 0 for (kind, *_), slope in slopes.items() if kind != "kappa")
    return responds and not _breaks_signs(name, slopes)


def _breaks_signs(name, slopes):
    margins = Counter()
    for (kind, state, _), slope in slopes.items():
        if kind == "kappa" and name != "weak_transition_feedback":
            wrong = abs(slope) > 0
        else:
            wrong = slope < 0 if kind == "gamma" else slope > 0
        if wrong:
            return True
        margins[state] += -slope if kind == "lambda" else slope
    return any(margin < 0 for margin in margins.values())


def _refutations(name, holds, crowded, densities):
    if name != "decreasing_growth":
        if holds:
            broken = (rho for rho in densities if _breaks_signs(name, crowded.derived_slopes(rho, 1)))
            yield from (f"a slope has the wrong sign at rho = {rho:.6g}" for rho in broken)
    elif holds is not None:
        rising = [rho for rho in densities if crowded.mu_prime(rho) > 0]
        if holds:
            yield from (f"mu rises at rho = {rho:.6g}" for rho in rising)
            if crowded.mu(0) < 0 or crowded.mu(1e300) > 0:
                yield "mu has no root"
        elif not rising and crowded.mu(0) > 0 > crowded.mu(max(densities)):
            yield "mu falls through zero"
