"""One module in service/questions is all that the service, the package, the command and the page need."""

import subprocess
import sys

from tests.processes import ROOT

DECLARATION = """
from schemas.base import Result
from schemas.model import ModelRequest
from core.model.provenance import provenance
from service.catalogue import Computation


class CensusRequest(ModelRequest):
    per_state: int = 1


class CensusResult(Result):
    cells: int


def census(tissue, request):
    cells = request.per_state * len(tissue.model.states)
    return CensusResult(cells=cells, warnings=[], provenance=provenance(tissue, request))


def headline(result: CensusResult) -> list[str]:
    return [counted(result.cells, "cell")]


QUESTION = Computation(
    route="cell-census",
    tag="Analysis",
    request=CensusRequest,
    result=CensusResult,
    compute=census,
    headline=headline,
    summary="Count cells",
    description="As many in each state.",
    examples={"Three": {"model": "three-state"}},
)
QUESTION.views.add_table("cells", "cells")(lambda result: [[result.cells]])
"""
USE = """
import shutil, subprocess, sys
from pathlib import Path
import service.questions

here = Path(sys.argv[1])
service.questions.__path__.append(str(here))

# The package is generated anew, beside the one that is in use.
from tools import client
shutil.copytree(client.PACKAGE, here / "copy" / "cellfate")
for file, text in client.MODULES.items():
    (here / "copy" / "cellfate" / file).write_text(text(), encoding="utf-8")
for name in [name for name in sys.modules if name.partition(".")[0] == "cellfate"]:
    del sys.modules[name]
sys.path.insert(0, str(here / "copy"))

import cellfate
from service.cli import main
from service.local.engine import Engine
from service.settings import Settings
from tests.serving import serving

print(cellfate.Client(Engine()).load("three-state").cell_census(per_state=2))
main(["ask", "cell-census", "three-state", "--per-state", "3", "--view", "cells"])
sys.stdout.flush()
with serving(Settings(data_dir=here, warm_up=False), with_worker=False) as api:
    print(cellfate.connect(str(api.base_url)).load("three-state").cell_census(per_state=4))
    print(*api.get("/page/questions.json").json()["cell-census"]["schema"]["properties"])
"""


def test_a_question_is_declared_once(tmp_path):
    (tmp_path / "cell_census.py").write_text(DECLARATION)
    lines = subprocess.check_output([sys.executable, "-u", "-c", USE, tmp_path], cwd=ROOT, text=True)
    assert lines.splitlines() == [
        "CensusResult. 6 cells",
        "cells",
        "9",
        "CensusResult. 12 cells",
        "model per_state",
    ]
