"""A plot as a Matplotlib figure to go on with, and as a file."""

import io
import pickle
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from PIL import Image

import cellfate
from tests.cellfate.samples import DECAY, LOGISTIC

NAMES = ["$x$", "$a^$"]
DOLLARS = {
    "states": NAMES,
    "processes": [
        {"from": None, "to": NAMES, "rate": 1},
        *({"from": own, "to": [], "rate": 1} for own in NAMES),
    ],
    "units": {"time": "$d$", "density": "<b>"},
}


@pytest.fixture(autouse=True)
def own_settings():
    """Those of a user, whose process has drawn no plot of ours."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        before = dict(dict.items(matplotlib.rcParams))
        yield
        assert dict(dict.items(matplotlib.rcParams)) | {"backend": None} == before | {"backend": None}


@pytest.fixture(scope="module")
def decay():
    return cellfate.load(DECAY).ode(times=[0, 1, 2])


def written(picture, format, **options):
    picture.savefig(stream := io.BytesIO(), format=format, **options)
    return stream.getvalue()


def texts(figure):
    return [own.text for own in ElementTree.fromstring(written(figure, "svg")).iterfind(".//{*}text")]


def test_a_figure_has_the_result_in_its_lines(either):
    run = pickle.loads(pickle.dumps(either.load(DECAY | {"units": {"time": "day"}}).ode(times=[0, 1, 2])))
    figure = run.figure()
    assert isinstance(figure, Figure)
    ((line,),) = (axes.lines for axes in figure.axes)
    assert (line.get_label(), line.axes.get_xlabel()) == ("S", "time (days)")
    assert line.get_ydata() == pytest.approx(100 * np.exp([0, -1, -2]))
    line.remove()
    assert run.figure().axes[0].lines


def test_an_axis_from_0_can_be_made_logarithmic(decay):
    (axes,) = decay.figure().axes
    axes.plot([1], [150], "o")
    assert axes.get_ylim() == pytest.approx((0, 1.05 * 150))
    axes.set(xscale="log", yscale="log")
    assert 5 < axes.get_ylim()[0] < 100 * np.exp(-2)
    assert 0.5 < axes.get_xlim()[0] <= 1


def test_the_note_stays_within_a_narrower_figure():
    dose = {"time": 1, "duration": 1, "parameters": {"drug": 1}}
    figure = cellfate.load("blood").gillespie(times=[1, 3], interventions=[dose], runs=2, seed=1).figure()
    figure.set_size_inches(3, 4)
    figure.draw_without_rendering()
    assert figure.texts[0].get_window_extent().x1 <= figure.bbox.x1


def test_a_title_can_be_read_and_replaced():
    (axes,) = cellfate.load(LOGISTIC).curves().figure().axes
    assert [axes.get_title(place) for place in ("left", "center")] == ["", "Cell type S"]


def test_what_the_user_writes_may_be_mathematics(decay):
    figure = pickle.loads(pickle.dumps(decay.figure()))
    figure.axes[0].set(xlabel=r"$\tau$", yscale="log", ylim=(1e-3, 1e3))
    assert not any("$" in text for text in texts(figure))


def test_a_name_stays_text_in_what_is_made_later():
    model = cellfate.load(DOLLARS)
    course, bars = model.ode(times=[0, 1], initial={}).figure(), model.steady_states().figure("densities")
    course.axes[0].legend()
    bars.axes[0].yaxis.reset_ticks()
    assert set(texts(course)) >= {*NAMES, "time ($d$)", "density (<b>)"}
    assert set(texts(bars)) >= set(NAMES)
    assert set(texts(model.figure())) >= set(NAMES)


def test_fonts_stay_editable_in_a_pdf(decay, tmp_path):
    figure = decay.figure()
    decay.save(tmp_path / "decay.PDF")
    for content in (written(figure, "pdf"), (tmp_path / "decay.PDF").read_bytes()):
        assert b"/FontFile2" in content
        assert b"/Type3" not in content


def test_pages_of_a_pdf_keep_to_one_type_of_font(decay):
    """Text for one type, with a font of the other, would be garbled."""
    (figure := decay.figure()).clear()
    figure.text(0, 0, "μ")
    files = []
    for save in (type(figure).savefig, Figure.savefig):
        with PdfPages(stream := io.BytesIO(), metadata={"CreationDate": None}) as pages:
            save(figure, pages, format="pdf")
        files.append(stream.getvalue())
    assert files[0] == files[1]


def test_dots_per_inch(decay, tmp_path):
    plot = decay.plot()
    decay.save(tmp_path / "decay.png", dpi=np.int64(20))
    assert Image.open(tmp_path / "decay.png").size == (140, 80)
    assert Image.open(io.BytesIO(written(plot, "png", dpi=30))).size == (210, 120)
    assert written(plot, "pdf", dpi=300).startswith(b"%PDF")
    for dpi, reason in (
        (0, "from 10 up"),
        ("300", "a number"),
        (float("nan"), "a number"),
        (1e5, "up to 2988"),
    ):
        with pytest.raises(cellfate.Error, match=reason):
            plot.savefig(tmp_path / "bad.png", dpi=dpi)
    with pytest.raises(cellfate.Error, match="png, svg or pdf"):
        plot.savefig(tmp_path / "bad.tiff")
    assert not list(tmp_path.glob("bad*"))


def test_a_server_sends_a_pdf_and_never_a_pickle(client):
    body = {"model": "bistable"}
    sent = client.post("/v1/curves?format=pdf", json=body)
    assert (sent.headers["content-type"], sent.content[:4]) == ("application/pdf", b"%PDF")
    assert client.post("/v1/curves?format=figure", json=body).status_code == 422
    assert client.post("/v1/views/curves?format=figure", json=body).status_code == 404
