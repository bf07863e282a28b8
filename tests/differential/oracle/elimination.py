"""The positive solutions of polynomial equations, by exact elimination.

A resultant loses no solution but may add some, so the caller tests each one.
"""

from flint import arb, ctx, fmpq_poly

from tests.differential.oracle.roots import isolate, positive_roots
from tests.differential.oracle.system import Unsure

MAX_DEGREE = 250


class TooLarge(Unsure):
    pass


def sign(polynomial):
    """1, -1 or 0 if its coefficients show that sign at all positive points; else None."""
    signs = {1 if c > 0 else -1 for c in polynomial.coeffs()}
    return None if len(signs) > 1 else sum(signs)


def unknowns_of(polynomial):
    return [v for v, degree in enumerate(polynomial.degrees()) if degree > 0]


def solutions(equations, unknowns, nonzero=()):
    """Each as {unknown: value}. Factors in `nonzero` are those whose zeros another branch covers."""
    choices = [_factors(equation, nonzero) for equation in equations if not equation.is_zero()]
    return _branch(sorted(choices, key=len), [], unknowns, list(nonzero))


def _factors(polynomial, nonzero=()):
    """Those that may be zero at a positive point."""
    if sign(polynomial):
        return []
    return [f for f, _ in polynomial.factor()[1] if not sign(f) and f not in nonzero and _may_vanish(f)]


def _may_vanish(factor):
    v, *others = unknowns_of(factor)
    if others:
        return True
    by_power = {powers[v]: c for powers, c in factor.terms()}
    return bool(isolate(fmpq_poly([by_power.get(k, 0) for k in range(max(by_power) + 1)])))


def _branch(choices, chosen, unknowns, nonzero):
    if not choices:
        return _eliminate(chosen, unknowns, nonzero)
    if any(factor in chosen for factor in choices[0]):
        return _branch(choices[1:], chosen, unknowns, nonzero)
    factors = [factor for factor in choices[0] if factor not in nonzero]
    return [
        point
        for k, factor in enumerate(factors)
        for point in _branch(choices[1:], [*chosen, factor], unknowns, nonzero + factors[:k])
    ]


def _eliminate(equations, unknowns, nonzero):
    if not equations:
        if unknowns:
            raise Unsure("the steady states may form a line")
        return [{}]

    def cost(choice):
        pivot, v = choice
        growth = sum((len(pivot) - 1) ** int(e.degrees()[v]) for e in equations if e is not pivot)
        return pivot.degrees()[v], growth

    pivot, v = min(((e, v) for e in equations for v in unknowns_of(e)), key=cost)
    others = [e for e in equations if e is not pivot]
    found = []
    if pivot.degrees()[v] == 1:
        slope, rest = pivot.derivative(v), pivot.subs({v: 0})
        found = solutions([slope, rest, *others], unknowns, nonzero)
        nonzero = nonzero + _factors(slope, nonzero)
    reduced = [_resultant(pivot, e, v) for e in others]
    for point in solutions(reduced, unknowns - {v}, nonzero):
        found += [point | {v: root} for root in _extend(point, v, pivot, others)]
    return found


def _resultant(pivot, other, v):
    if not other.degrees()[v]:
        return other
    pairs = zip(pivot.degrees(), other.degrees(), strict=True)
    degrees = [a * other.degrees()[v] + b * pivot.degrees()[v] for a, b in pairs]
    if sum(degrees) - degrees[v] > MAX_DEGREE:
        raise TooLarge("the elimination is too large")
    return pivot.resultant(other, v)


def _extend(point, v, pivot, others):
    # Where a linear pivot vanishes, another branch has the solutions.
    linear = pivot.degrees()[v] == 1
    for equation in [pivot] if linear else [pivot, *others]:
        coefficients = _coefficients(equation, v, point)
        if not all(c.is_zero() for c in coefficients):
            if not linear:
                return positive_roots(coefficients)
            root = -coefficients[0] / coefficients[1]
            return [root.mid()] if root > 0 else []
    if linear:
        return []
    raise Unsure("the steady states may form a line")


def _coefficients(polynomial, v, point):
    sums = [arb(0)] * (polynomial.degrees()[v] + 1)
    sizes = list(sums)
    others = [u for u in unknowns_of(polynomial) if u != v]
    for powers, coefficient in polynomial.terms():
        term = arb(coefficient)
        for u in others:
            term *= point[u] ** powers[u]
        sums[powers[v]] += term
        sizes[powers[v]] += abs(term)
    noise = arb(2) ** -(ctx.prec // 2)
    return [arb(0) if abs(c) <= noise * size else c for c, size in zip(sums, sizes, strict=True)]
