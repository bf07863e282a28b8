"""Colours, bands and numbers, which all plots share."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex

from service.catalogue import question_at
from service.views import style
from service.views.canvas import drawn, pickled
from tests.models import model
from tests.service.views.figures import ask, check_layout, check_units, named_colours

LONG = "total steady density (cells per square millimetre of skin)"


def test_no_colour_has_two_meanings():
    assert len(set(named_colours())) == len(named_colours())


def test_a_state_keeps_its_colour():
    """Even where states before it are left out."""
    states = ["rare", "none", *"ABCDEFGHIJKL"]
    steps = [
        ("-> rare", 1e-3),
        *((f"-> {own}", 9) for own in states[2:]),
        *((f"{own} ->", 1) for own in states),
    ]
    written = model(*steps, states=states)
    ode, noise = map(question_at, ("jobs/ode", "noise"))
    course = ask(ode, written, times=[0, 1], initial={})
    densities, mu = (ode.views.figure(course, view).axes[0] for view in ("densities", "mu"))
    spread = noise.views.figure(ask(noise, written, volume=100)).axes[0]
    for axes in (densities, mu):
        assert {own.get_color() for own in axes.lines if own.get_label() == "B"} == {style.STATES[3]}
    assert spread.get_yticklabels()[1].get_text().startswith("B")
    assert to_hex(spread.patches[1].get_facecolor()).upper() == style.STATES[3]


def test_a_band_and_a_bar_that_reach_0_fill_a_log_axis_to_its_foot():
    def draw(figure):
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 4))
        style.band(axes, [0, 1, 2, 3], [5, 0, 0, 0], [10, 100, 100, 100], "black", 1)
        axes.errorbar(3.5, 10, 20, color="black", elinewidth=9)
        style.logarithmic(axes)
        axes.set(ylim=(1, 1000), axisbelow=True)
        figure.set_layout_engine("none")

    with drawn(draw) as figure:
        (canvas := FigureCanvasAgg(figure)).draw()
    is_black = np.asarray(canvas.buffer_rgba())[::-1, :, 0] == 0
    height, width = is_black.shape
    assert is_black[5 : int(0.66 * height), width // 4 : int(0.74 * width)].all()
    assert is_black[5 : height // 3, int(3.5 / 4 * width)].all()


def test_a_band_of_many_points_keeps_its_dip():
    low = np.ones(10_000)
    low[4321] = -7
    with drawn(
        lambda figure: style.band(figure.add_subplot(), np.arange(1e4), low, low + 1, "black")
    ) as figure:
        assert figure.axes[0].dataLim.bounds == (0, -7, 9999, 9)


def test_long_numbers_and_notes_find_room():
    def draw(figure):
        for axes, _ in style.panels(figure, "abc"):
            axes.plot([-0.000251, -0.000001], [0, 5e7])
            axes.set(xlabel=LONG, ylabel=LONG, title=LONG)
        style.footnote(figure, f"{'WIDE ' * 60}. Short.")

    with drawn(draw) as figure:
        check_layout(figure)
    assert figure.axes[0].yaxis.get_offset_text().get_text() == "×10⁷"


@pytest.mark.parametrize("words", ["time", "total density (per $moon^$)", "speed"])
def test_the_check_finds_a_missing_unit(words):
    with (
        drawn(lambda figure: figure.add_subplot(xlabel=words, ylabel="cells")) as figure,
        pytest.raises(AssertionError),
    ):
        check_units(figure)


def test_a_figure_takes_nothing_internal_to_the_user():
    with pytest.raises(TypeError, match="must not import"):
        pickled(lambda figure: figure.add_subplot().xaxis.set_major_formatter(style.figures))
