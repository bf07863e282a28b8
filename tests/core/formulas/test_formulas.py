"""Values, derivatives and bounds of formulas, against Python's own arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest

from core.formulas.algebra import Algebra
from core.formulas.curves import Curves
from core.formulas.derivative import derivatives
from core.formulas.expression import RHO
from core.formulas.linear import weighted_sum
from core.formulas.program import Program
from core.formulas.ranges import prove_positive
from core.formulas.translate import translate
from schemas.formula import parse_formula

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

UNARY = {
    "exp({})": math.exp,
    "log({})": math.log,
    "sqrt({})": math.sqrt,
    "abs({})": abs,
    "sin({})": math.sin,
    "cos({})": math.cos,
    "tanh({})": math.tanh,
    "floor({} + 0.0007)": lambda a: math.floor(a + 0.0007),
    "ceil({} + 0.0007)": lambda a: math.ceil(a + 0.0007),
    "mod({}, 0.7003)": lambda a: a % 0.7003,
    "(-{})": lambda a: -a,
    "({})^2": lambda a: a**2,
    "({})^3": lambda a: a**3,
    "({})^-1": lambda a: 1 / a,
    "hill_up({}, 2, 3)": lambda a: a**3 / (8 + a**3),
    "hill_down({}, 0.5, 2)": lambda a: 0.25 / (0.25 + a**2),
}
BINARY = {
    "({} + {})": lambda a, b: a + b,
    "({} - {})": lambda a, b: a - b,
    "({} * {})": lambda a, b: a * b,
    "({} / {})": lambda a, b: a / b,
    "abs({})^({})": lambda a, b: abs(a) ** b,
    "min({}, {})": min,
    "max({}, {})": max,
    "if({} < 1.1, {}, 0.3)": lambda a, b: b if a < 1.1 else 0.3,
    "hill_up(1.5, abs({}), {})": lambda a, b: 1.5**b / (abs(a) ** b + 1.5**b),
}


def expression(text):
    return translate(parse_formula(text), {"rho": RHO})


def random_formula(generator, depth):
    """A formula, and the same as a Python function."""
    if depth == 0:
        value = round(generator.uniform(0.1, 3), 2)
        return ("rho", lambda x: x) if generator.random() < 0.6 else (str(value), lambda x: value)
    table = UNARY if generator.random() < 0.4 else BINARY
    template = str(generator.choice(list(table)))
    parts = [random_formula(generator, generator.integers(depth)) for _ in range(template.count("{}"))]
    return template.format(*(text for text, _ in parts)), lambda x: table[template](*(f(x) for _, f in parts))


def random_formulas(seed, count):
    generator = np.random.default_rng(seed)
    return [random_formula(generator, 4) for _ in range(count)]


@pytest.mark.parametrize(
    ("text", "value"),
    [("-2^2", -4), ("2^3^2", 512), ("1/2", 0.5), ("2**-1", 0.5), ("0.3 - 3*0.1", 0), ("max(1, 5, 2)", 5)],
)
def test_constants(text, value):
    assert expression(text).value == value


def test_values_and_slopes_agree_with_python():
    compared = 0
    for text, function in random_formulas(1, 400):
        formula = expression(text)
        curves = Curves([formula, *derivatives([formula], RHO)])
        for x in (0.37, 1.91):
            try:
                expected = function(x)
                coarse, fine = ((function(x + h) - function(x - h)) / (2 * h) for h in (1e-5, 1e-6))
            except (ValueError, ArithmeticError):
                continue
            value, slope = curves.at(x)
            assert value == pytest.approx(expected, rel=1e-9, abs=1e-12), text
            if abs(coarse - fine) < 1e-7 * (1 + abs(fine)):
                assert slope == pytest.approx(fine, rel=1e-5, abs=1e-6), text
                compared += 1
    assert compared > 500


@pytest.mark.parametrize("span", [(0.2, 0.9), (0.9, 7.0), (0.0, 0.5), (3.0, math.inf), (0.0, math.inf)])
def test_bounds_hold_every_value(span):
    points = np.geomspace(span[0] or 1e-6, min(span[1], 1e6), 60)
    decided = 0
    for text, _ in random_formulas(2, 500):
        formula = expression(text)
        functions = [formula, *derivatives([formula], RHO)]
        curves = Curves(functions)
        values, bounds = curves.along(points), curves.over(*span)
        plain = Program(functions, [RHO]).bounds(np.array(span[:1]), np.array(span[1:]))
        for low, high in ((bounds.low, bounds.high), plain):
            slack = 1e-9 * np.abs(values) + 1e-200
            assert not (np.isfinite(values) & ((values < low - slack) | (values > high + slack))).any(), text
        assert not (bounds.positive & (values < -1e-12)).any(), text
        assert not (bounds.negative & (values > 1e-12)).any(), text
        decided += bool(bounds.positive[0] or bounds.negative[0])
    assert decided > 200


def test_bounds_are_rounded_outwards():
    curves = Curves([expression("(rho + 0.1) * 0.7 / 0.3 - rho")])
    for x in np.random.default_rng(3).uniform(0, 10, 300):
        exact = (Fraction(x) + Fraction(0.1)) * Fraction(0.7) / Fraction(0.3) - Fraction(x)
        bounds = curves.over(x, x)
        assert Fraction(bounds.low[0]) <= exact <= Fraction(bounds.high[0])


@pytest.mark.parametrize(
    "text", ["rho^2 - 5*rho", "1 - 5*rho/(4 + rho^2)", "1 - rho^3*exp(-rho)", "exp(rho) - rho^2", "exp(-rho)"]
)
def test_the_leading_power_decides_out_to_infinity(text):
    assert Curves([expression(text)]).over(1e3, math.inf).positive[0]


@pytest.mark.parametrize(("text", "x", "slope"), [("hill_up(rho, 1, 1)", 0, 1), ("hill_up(rho, 1, 2)", 0, 0)])
def test_hill_slopes_have_no_zero_over_zero(text, x, slope):
    assert Curves(derivatives([expression(text)], RHO)).at(x)[0] == slope


def test_a_steep_hill_function_does_not_overflow():
    formula = expression("hill_up(rho, 1000, 500)")
    assert Curves([formula, *derivatives([formula], RHO)]).at(1e6).tolist() == [1, 0]


def test_rewriting_keeps_the_value():
    for text, _ in [
        *random_formulas(4, 200),
        ("(1 + 3*rho^2)/(2 + rho^2)", None),
        ("2 - 2*hill_up(rho,1,2)", None),
    ]:
        formula = expression(text)
        original, *rewritten = Curves(
            [formula, weighted_sum([(1, formula)]), *Algebra().simplified([formula])]
        ).at(0.77)
        if np.isfinite(original):
            assert rewritten == pytest.approx([original] * 2, rel=1e-9, abs=1e-12), text


def test_a_narrow_dip_is_a_counterexample():
    dipping = Curves([expression("1 - 2*exp(-((rho - 70)/1e-5)^2)")])
    rho, _ = prove_positive(dipping, strictly=True, budget=1000).counterexample
    assert rho == pytest.approx(70, abs=1e-5)
    assert prove_positive(
        Curves([expression("3 - 2*exp(-((rho - 70)/1e-5)^2)")]), strictly=True, budget=1000
    ).proved
