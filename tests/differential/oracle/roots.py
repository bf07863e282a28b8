"""Positive roots in one unknown."""

from itertools import pairwise

from flint import arb, arb_poly, ctx, fmpq, fmpq_poly

from tests.differential.oracle.system import Unsure


def refine(function, low, high):
    """The root between two points of opposite sign, to six tenths of the precision."""
    rises = function(high).mid() > 0
    close = arb(2) ** -(6 * ctx.prec // 10)
    for _ in range(20):
        for _ in range(30):
            middle = (low * high).sqrt().mid()
            low, high = (low, middle) if (function(middle).mid() > 0) == rises else (middle, high)
        a, b, at_a, at_b = low, high, function(low), function(high)
        for _ in range(20):
            a, b, at_a = b, (b - at_b.mid() * (b - a) / (at_b - at_a).mid()).mid(), at_b
            if not low * (1 - close) < b < high * (1 + close):
                break
            if abs(b - a) < close * b:
                return b
            at_b = function(b)
    raise Unsure("a root could not be refined")


def _sign_changes(coefficients):
    return sum(a != b for a, b in pairwise(c > 0 for c in coefficients if c))


def isolate(polynomial):
    """Ranges that hold one positive root each, by Descartes' rule of signs in exact arithmetic."""
    coefficients = polynomial.numer().coeffs()
    if not _sign_changes(coefficients):
        return []
    bits = [(k, c.bit_length()) for k, c in enumerate(coefficients) if c]
    (first, at_first), (last, at_last) = bits[0], bits[-1]
    # Fujiwara's bounds. The odd factor keeps round roots off the cuts.
    top = 3 + max((size - at_last) // (last - k) for k, size in bits[:-1])
    bottom = -4 - max((size - at_first) // (k - first) for k, size in bits[1:])
    odd = fmpq(1031, 1021)
    found, pending = [], [(odd * fmpq(2) ** bottom, odd * fmpq(2) ** top)]
    while pending:
        low, high = pending.pop()
        on_unit_range = polynomial(fmpq_poly([low, high - low])).numer().coeffs()
        count = _sign_changes(fmpq_poly(on_unit_range[::-1])(fmpq_poly([1, 1])).numer().coeffs())
        if count == 1:
            found.append((low, high))
        elif count:
            octaves = (high / low).floor().bit_length() - 1
            middle = low * 2 ** (octaves // 2) if octaves > 1 else (low + high) / 2
            if (high - low) * 2**600 < low or not polynomial(middle):
                raise Unsure("roots could not be parted")
            pending += [(low, middle), (middle, high)]
    return found


def positive_roots(coefficients):
    """Of a polynomial whose coefficients are the midpoints of these balls, from the constant up."""
    exact = fmpq_poly([c.mid().fmpq() for c in coefficients])
    return [refine(arb_poly(coefficients), arb(low), arb(high)) for low, high in isolate(exact)]
