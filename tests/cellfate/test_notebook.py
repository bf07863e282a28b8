"""What needs a notebook's real kernel."""

import nbformat
import pytest
from nbclient import NotebookClient

from tests.cellfate.samples import ENDLESS
from tests.processes import ROOT
from tools import manual

PROBES = {
    "model": "model",
    "verdict": "model.conditions()",
    "wound": "run",
    "mutant": "takeover",
    "fit": """
fit = cellfate.load("single-progenitor").with_parameters({"lambda": 2.9, "gamma": 5}).fit(
    data={"file": "clones.xlsx", "time_unit": "weeks", "sheet": "30 days", "start": "A", "min_size": 2},
    estimate={"r": (0.005, 0.5)},
)
fit
""",
    "interval": "fit.estimates['r'].interval",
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


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    """The outputs of the probes by their ids. They run after the examples of the page on Python."""
    folder = tmp_path_factory.mktemp("notebook")
    (folder / "core.py").write_text("raise SystemExit")
    examples = manual.examples(manual.DOCS / "python.md")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(own.code) for own in examples])
    notebook.cells += [nbformat.v4.new_code_cell(source, id=name) for name, source in PROBES.items()]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(ROOT))
        patch.setenv("IPYTHONDIR", str(folder / "ipython"))
        NotebookClient(notebook, timeout=900, resources={"metadata": {"path": folder}}).execute()
    return {cell.id: cell.get("outputs") for cell in notebook.cells}


def test_the_notebook(cells):
    """One test, so that one kernel runs however the tests are spread over processes."""

    def html(name):
        return cells[name][-1].data["text/html"]

    assert "Verdict: strict" in html("verdict")
    assert "total density of 1000" in html("verdict")
    # It divides at 1.5 / (1 + (400/400)^2) and commits at 0.3, so it establishes with 1 - 0.3/0.75.
    assert "probability 0.6<" in html("mutant")
    assert all(part in html(name) for name in ("model", "wound", "fit") for part in ("<table", "<img"))
    low, high = map(float, cells["interval"][0].data["text/plain"].strip("[]").split(","))
    assert low < 0.1 < high

    assert ["image/png" in output.data for output in cells["plots"]] == [True] * 3
    for name in ("figure", "changed-figure", "beside-pyplot"):
        assert ["image/png" in output.data for output in cells[name]] == [True], name
    bar, printed = cells["interrupt"]
    assert "<progress value=" in bar.data["text/html"]
    assert "gillespie: cancelled" in bar.data["text/html"]
    assert printed.text == "cancelled\n"
    completed = "".join(output.text for output in cells["completion"]).split()
    assert {"clone_sizes", "volume=", "rtol=", "p_value"} <= set(completed)
