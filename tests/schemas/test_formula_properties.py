"""The parser on text that nobody thought of."""

import sys
from random import Random

from schemas.formula import COMPARISONS, FUNCTIONS, FormulaError, parse_formula

EXAMPLES = 2000
LEAVES = ["x", "lambda", "λ1", "E", "2", "0.5", "1e-3"]
BY_ARITY = {1: ["-", "exp", "abs"], 2: [*"+-*/^", "min"], 3: ["hill_up", "max"]}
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


def random_tree(random, depth):
    if not depth or random.random() < 0.2:
        return random.choice(LEAVES)
    arity = random.choice([1, 2, 2, 3])
    return random.choice(BY_ARITY[arity]), *(random_tree(random, depth - 1) for _ in range(arity))


def random_text(random):
    """Pieces of formulas, among which any other character may stand."""
    strangeness, last = random.choice([0, 0, 0.2, 1]), random.choice([0x7F, 0x2FFF, sys.maxunicode])
    return "".join(
        chr(random.randint(0, last)) if random.random() < strangeness else random.choice(PIECES)
        for _ in range(random.randint(0, 12))
    )


def test_a_tree_that_is_spelt_out_parses_to_itself():
    random = Random(0)
    for tree in (random_tree(random, random.randint(1, 4)) for _ in range(EXAMPLES)):
        assert rebuilt(parse_formula(spelt(tree))) == tree


def test_any_text_gives_one_tree_or_an_error_inside_the_text():
    random = Random(0)
    for text in (random_text(random) for _ in range(EXAMPLES)):
        try:
            formula = parse_formula(text)
        except FormulaError as error:
            positions = [error.position]
        else:
            assert rebuilt(formula)
            positions = [node.position for node in formula]
        assert all(1 <= position <= len(text) + 1 for position in positions), text
