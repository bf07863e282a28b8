import pytest

from schemas.formula import FormulaError, parse_formula


def postfix(text):
    return " ".join(node.text for node in parse_formula(text))


@pytest.mark.parametrize(
    ("text", "tree"),
    [
        ("a + b * c", "a b c * +"),
        ("a - b - c", "a b - c -"),
        ("a / b * c", "a b / c *"),
        ("-a ** b", "a b ^ -"),
        ("a ^ -b ^ c", "a b c ^ - ^"),
        ("if(a + 1 >= b, c, d)", "a 1 + b >= c d if"),
        ("λ1 × 2e−3 − k·x", "λ1 2e-3 * k x * -"),
        ("lambda + E + I + Sa", "lambda E + I + Sa +"),
        ("floor + floor(mod(mod, 2))", "floor mod 2 mod floor +"),
    ],
)
def test_grouping(text, tree):
    assert postfix(text) == tree


@pytest.mark.parametrize(
    ("text", "position", "cause"),
    [
        ("", 1, "the end of the formula"),
        ("1 +", 4, "expected a number"),
        ("(1 + 2", 7, "expected ')'"),
        ("2 rho", 3, "Write a product with '*'"),
        ("0,5", 2, "with a point"),
        ("rho < 1", 5, "only as the test of if"),
        ("if(rho, 1, 2)", 7, "needs a comparison"),
        ("if(rho = 1, 1, 2)", 8, "'=='"),
        ("1 + hil_up(rho, 1, 2)", 5, "Did you mean 'hill_up'?"),
        ("if(t > 1 and t < 2, 1, 0)", 10, "nest them"),
        ("if(t > 1 && t < 2, 1, 0)", 10, "nest them"),
        ("t % 24", 3, "mod(x, period)"),
        ("ln(rho)", 1, "Did you mean 'log'?"),
        ("hill_up(rho, 1)", 1, "takes 3 arguments, not 2"),
        ("max(1)", 1, "at least 2"),
        ("exp", 1, "is a function"),
        ("1e999", 1, "too large"),
        ("rho.real", 4, "no meaning"),
        ("__import__('os')", 12, "no meaning"),
        ("1+" * 2_000_000, 10_003, "CELLFATE_MAX_FORMULA_SIZE"),
        ("(" * 5000, 66, "CELLFATE_MAX_NESTING"),
        ("-" * 5000 + "1", 66, "CELLFATE_MAX_NESTING"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_fault_has_its_position_and_cause(text, position, cause):
    with pytest.raises(FormulaError) as raised:
        parse_formula(text)
    assert raised.value.position == position
    assert cause in str(raised.value)


def test_a_long_sum_is_not_deep():
    assert len(parse_formula(" + ".join(["x"] * 5000))) == 9999
