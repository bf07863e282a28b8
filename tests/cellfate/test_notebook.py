"""What a notebook shows, and what needs its real kernel."""

import pickle

import nbformat
import pytest
from nbclient import NotebookClient

import cellfate
from tests.cellfate.samples import ENDLESS
from tests.manual_pages import run_examples
from tests.processes import ROOT
from tools import manual

LOSS = {"states": ["S"], "parameters": {"k": 1}, "processes": [{"from": "S", "to": [], "rate": "k"}]}
PROBES = {
    "start": """
import cellfate, pickle
model = cellfate.load("three-state")
with open("results.pickle", "rb") as file:
    run, fit = pickle.load(file)
run
""",
    "plots": "for _ in range(2): run.plot()\nrun.plot('total')",
    "figure": "run.figure()",
    "changed-figure": "figure = run.figure()\n_ = figure.axes[0].set_title('mine')",
    "beside-pyplot": "import matplotlib.pyplot as plt\nplt.close(plt.figure())\nrun.figure()",
    "interrupt": f"""
import os, signal, threading, time
def interrupt():
    while not [job for job in cellfate.local().jobs(status="running") if job.progress]:
        time.sleep(0.1)
    time.sleep(1)
    os.killpg(0, signal.SIGINT)
threading.Thread(target=interrupt).start()
try:
    cellfate.load("three-state").gillespie(**{ENDLESS})
except KeyboardInterrupt:
    print(cellfate.local().jobs()[0].status)
""",
    "completion": """
from IPython.core.completer import provisionalcompleter
with provisionalcompleter():
    for text in ("model.clone_s", "model.gillespie(vol", "model.submit_ode(rto", "fit.data[0].goodness.p_v"):
        print(*{own.text.lstrip(".") for own in get_ipython().Completer.completions(text, len(text))})
""",
}


def executed(notebook, folder):
    """The outputs of its cells, by their ids."""
    (folder / "core.py").write_text("raise SystemExit")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(ROOT))
        patch.setenv("IPYTHONDIR", str(folder / "ipython"))
        NotebookClient(notebook, timeout=900, resources={"metadata": {"path": folder}}).execute()
    return {cell.id: cell.get("outputs") for cell in notebook.cells}


def has_a_table_and_a_plot(html):
    return "<table" in html and "<img" in html


@pytest.mark.slow
@pytest.mark.parametrize("path", manual.STUDIES, ids=lambda path: path.stem)
def test_a_study_shows_its_figure_once(path, tmp_path):
    cells = executed(nbformat.read(path, as_version=4), tmp_path)
    assert ["image/png" in output.data for output in cells["picture"]] == [True]


def test_the_notebook(tmp_path):
    """One test, so that one kernel runs however the tests are spread over processes."""
    names = run_examples(manual.DOCS / "python.md", tmp_path).variables
    verdict = names["model"].conditions()._repr_html_()
    assert "Verdict: strict" in verdict
    assert "total density of 1000" in verdict
    # It divides at 1.5 / (1 + (400/400)^2) and commits at 0.3, so it establishes with 1 - 0.3/0.75.
    assert "probability 0.6<" in names["takeover"]._repr_html_()
    values = [{"time": time, "quantity": "S", "value": 100 / 2**time, "sd": 1} for time in range(3)]
    fit = cellfate.load(LOSS).fit(data={"values": values, "initial": {"S": 100}}, estimate={"k": (0.1, 9)})
    assert has_a_table_and_a_plot(names["model"]._repr_html_())
    assert has_a_table_and_a_plot(fit._repr_html_())

    # Results that are ready spare the kernel's own child from loading the solvers.
    (tmp_path / "results.pickle").write_bytes(pickle.dumps((names["run"], fit)))
    probes = [nbformat.v4.new_code_cell(source, id=name) for name, source in PROBES.items()]
    cells = executed(nbformat.v4.new_notebook(cells=probes), tmp_path)
    assert has_a_table_and_a_plot(cells["start"][-1].data["text/html"])
    assert ["image/png" in output.data for output in cells["plots"]] == [True] * 3
    for name in ("figure", "changed-figure", "beside-pyplot"):
        assert ["image/png" in output.data for output in cells[name]] == [True], name
    bar, printed = cells["interrupt"]
    assert "<progress value=" in bar.data["text/html"]
    assert "gillespie: cancelled" in bar.data["text/html"]
    assert printed.text == "cancelled\n"
    completed = "".join(output.text for output in cells["completion"]).split()
    assert {"clone_sizes", "volume=", "rtol=", "p_value"} <= set(completed)
