"""In the picture of a lineage, no text touches an arrow, a state or another text."""

import pytest

from service.questions.validate import QUESTION
from tests.service.views.figures import ask
from tests.service.views.lineages import MODELS, collisions, tangled

# Each was drawn with a fault, or is crowded.
QUICK = ("adler", "committed", "leukaemia", "marciniak-czochra-8-stage", "oscillator")


def drawn(written):
    result = ask(QUESTION, written)
    return result, QUESTION.views.figure(result)


def check(written):
    result, figure = drawn(written)
    assert collisions(figure) == []
    # Nor was a label left out to that end.
    texts = [own.get_text() for own in figure.axes[0].texts]
    assert sum(text.endswith("cell type") for text in texts) == len(result.cell_types)
    assert not result.feedback or any(text[0] in "+−±?" or "too many to draw" in text for text in texts)


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in MODELS]
)
def test_the_examples_and_the_cases(name):
    check(MODELS[name])


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 40))])
def test_tangled_lineages(seed):
    check(tangled(seed))


def test_a_collision_is_seen():
    _, figure = drawn(MODELS["bistable"])
    (axes,) = figure.axes
    label = next(own for own in axes.texts if own.get_text()[0] in "+−±")
    shaft = max(axes.lines, key=lambda own: (own.get_linewidth(), len(own.get_xydata()))).get_xydata()
    label.set_position(shaft[len(shaft) // 2])
    assert (label.get_text(), "an arrow") in collisions(figure)
