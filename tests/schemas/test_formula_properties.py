"""The parser on text that nobody thought of."""

from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.formula import COMPARISONS, FUNCTIONS, FormulaError, parse_formula

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=300)
PIECES = [*FUNCTIONS, *COMPARISONS, *"+-*/^(),.eE−× x_λ019", "**", "1e400", "\0", "²", "٣"]
# How tightly each binds, as in school algebra.
SUM, PRODUCT, SIGN, POWER, ATOM = range(5)


def spelt(tree, least=SUM):
    """With only the brackets that are needed."""
    match tree:
        case str():
            text, binding = tree, ATOM
        case ("-", operand):
            text, binding = f"-{spelt(operand, SIGN)}", SIGN
        case ("^", base, exponent):
            text, binding = f"{spelt(base, ATOM)}^{spelt(exponent, SIGN)}", POWER
        case ("+" | "-" | "*" | "/" as sign, left, right):
            binding = SUM if sign in "+-" else PRODUCT
            text = f"{spelt(left, binding)} {sign} {spelt(right, binding + 1)}"
        case (function, *arguments):
            text, binding = f"{function}({', '.join(map(spelt, arguments))})", ATOM
    return text if binding >= least else f"({text})"


def rebuilt(formula):
    stack = []
    for node in formula:
        operands = [stack.pop() for _ in range(node.arity)][::-1]
        stack.append((node.text, *operands) if operands else node.text)
    (tree,) = stack
    return tree


trees = st.recursive(
    st.sampled_from(["x", "lambda", "λ1", "E", "2", "0.5", "1e-3"]),
    lambda inner: (
        st.tuples(st.sampled_from(["-", "exp", "abs"]), inner)
        | st.tuples(st.sampled_from([*"+-*/^", "min"]), inner, inner)
        | st.tuples(st.sampled_from(["hill_up", "max"]), inner, inner, inner)
    ),
    max_leaves=12,
)


@seeded
@given(trees)
def test_a_tree_that_is_spelt_out_parses_to_itself(tree):
    assert rebuilt(parse_formula(spelt(tree))) == tree


@seeded
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_gives_one_tree_or_an_error_inside_the_text(text):
    try:
        formula = parse_formula(text)
    except FormulaError as error:
        positions = [error.position]
    else:
        assert rebuilt(formula)
        positions = [node.position for node in formula]
    assert all(1 <= position <= len(text) + 1 for position in positions)
