"""`check`, `ask`, `simulate` and `convert`, with no server and with one."""

import csv
import json
import math
import os
import signal
import socket
import subprocess
import sys

import pytest

from service.cli import main
from tests.calls import answer
from tests.models import birth_death
from tests.processes import PATIENCE, ROOT, eventually
from tests.service.files.sbml_files import sbml
from tests.serving import serving

COMMAND = [sys.executable, "-m", "cellfate"]
LOGISTIC = """\
states: ["[bold]S"]
processes:
  - {from: "[bold]S", to: ["[bold]S", "[bold]S"], rate: 2/(1 + rho/40)}
  - {id: "\\e[2J", from: "[bold]S", to: [], rate: 1}
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Gives the exit status, the output and the messages."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.yaml").write_text(LOGISTIC, encoding="utf-16")
    (tmp_path / "decay.xml").write_text(sbml({"X": 9}, ("X ->", "X"), events=[("time >= 1", {"X": 5})]))

    def run(line, *more):
        return main([*line.split(), *more]), *capsys.readouterr()

    return run


@pytest.fixture(params=["local", "remote"])
def cellfate(request, run, client):
    return lambda line: run(line, *(["--url", str(client.base_url)] if request.param == "remote" else []))


def test_check_prints_the_verdict_and_the_conditions(cellfate):
    status, output, _ = cellfate("check model.yaml")
    assert status == 0
    assert output.startswith("Verdict: strict")
    assert "Cell type [bold]S at rho = 40: stable, leading eigenvalue -0.5" in output
    assert ["decreasing_growth", "yes", "proved"] in [line.split()[:3] for line in output.splitlines()]
    assert "\x1b" not in output


def test_ask_takes_the_fields_of_any_question(cellfate, tmp_path):
    # Logistic growth at 2/(1 + rho/40) against a loss at 1 has a variance of twice its 40 cells.
    status, output, _ = cellfate("ask noise model.yaml --volume 1")
    assert (status, output.splitlines()[0]) == (0, f"40 cells, with a standard deviation of {80**0.5:.4g}")
    # A critical clone survives with the chance 1/(1 + t).
    output = cellfate("ask clone-sizes model.yaml --start [bold]S --times 1,3 --view survival")[1]
    assert [float(row["survival"]) for row in csv.DictReader(output.splitlines())] == pytest.approx(
        [0.5, 0.25]
    )
    cellfate('ask ode decay.xml --times {"end":2,"points":3} --initial {"X":1} -o course.json')
    assert json.loads((tmp_path / "course.json").read_text())["total"][-1] == pytest.approx(5 / math.e)
    status, _, messages = cellfate("ask noise model.yaml --volume -1")
    assert status == 1
    assert "volume: " in messages


def test_check_leads_with_what_decides(run):
    brief, whole = (run(f"check stem-and-progenitor {flag}")[1] for flag in ("", "--all"))
    titles = ["Verdict: strict", "Steady states", "S = 30,", "Feedback at", "Cell type S at rho = 30"]
    assert sorted(titles, key=brief.index) == titles
    for part in ("Cell type P", "Cell type D", "sufficient_eta", "self_renewing_exists"):
        assert part in whole
        assert part not in brief


@pytest.mark.parametrize("is_remote", [False, True])
def test_check_loads_only_what_it_needs(client, is_remote):
    arguments = "check three-state" + f" --url {client.base_url}" * is_remote
    script = f"import sys, cellfate.__main__ as command; sys.argv[1:] = {arguments.split()}; command.main()"
    command = [sys.executable, "-c", f"{script}; print(*sys.modules)"]
    *report, loaded = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    assert report[0].startswith("Verdict: strict")
    unused = {
        "fastapi",
        "matplotlib",
        "libsbml",
        "dbos",
        "sqlalchemy",
        "core.fit",
        "schemas.fit",
    }
    assert not set(loaded.split()) & (unused | ({"core", "numpy", "pydantic"} if is_remote else {"httpx"}))


def test_check_as_json_is_the_answer_of_the_api(cellfate, client):
    assert json.loads(cellfate("check amplifier --json")[1]) == answer(client, "conditions", "amplifier")


def test_simulate_follows_the_events_of_sbml(cellfate):
    status, output, _ = cellfate("simulate decay.xml --times 0.5,2")
    densities = [float(row["density"]) for row in csv.DictReader(output.splitlines())]
    assert (status, densities) == (0, pytest.approx([9 * math.exp(-0.5), 5 * math.exp(-1)]))


def test_simulate_writes_each_output_and_tells_the_seed(cellfate, tmp_path):
    _, output, messages = cellfate("simulate model.yaml --runs 9 --end 1 -o a.png -o a.svg -o a.json")
    result = json.loads((tmp_path / "a.json").read_text())
    assert (output, messages, result["mean"]["[bold]S"][0]) == ("", f"seed: {result['seed']}\n", 40)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "The mean of 9 runs" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_a_seed_gives_the_same_bytes_here_and_on_a_server(run, client):
    line = "simulate three-state --runs 300 --volume 1000 --end 30 --points 4 --seed 5"
    here = run(line)
    assert here == run(line, "--url", str(client.base_url))
    assert here[1].count("\n") == 13


def test_any_kind_of_job_can_be_run(cellfate):
    line = "simulate three-state --kind mutation --runs 7 --seed 1 --field cells=50"
    line += ' --field mutant={"freeze":{"gamma1":9}}'
    (row,) = csv.DictReader(cellfate(line)[1].splitlines())
    assert row["runs"] == row["extinct"] == "7"


def test_convert_goes_both_ways(cellfate):
    assert cellfate("convert model.yaml -o model.xml")[0] == 0
    assert "rate: 2/(1 + rho/40)" in cellfate("convert model.xml")[1].replace('"', "")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("check bad.yaml", "error: bad.yaml: Line 3: At position 8: Unknown name 'rh'"),
        ("check modle.yaml", "Did you mean 'model.yaml'?"),
        ("simulate decay.xml --initial Y=1", "initial/Y: Unknown state 'Y'"),
        ("simulate decay.xml --view muu", "Did you mean 'mu'?"),
        ("simulate decay.xml --kind odd", "Did you mean 'ode'?"),
        ("simulate burst.yaml --initial S=1000", "not a finite number"),
        ("convert model.yaml -o model.yaml", "is the model itself"),
    ],
)
def test_a_fault_is_a_message_and_status_1(cellfate, tmp_path, line, message):
    (tmp_path / "bad.yaml").write_text(LOGISTIC.replace("rho", "rh"))
    (tmp_path / "burst.yaml").write_text("{states: [S], processes: [{from: S, to: [S, S], rate: exp(rho)}]}")
    status, output, messages = cellfate(line)
    assert (status, output) == (1, "")
    assert message in messages


@pytest.mark.parametrize("option", ["-o a.txt", "-o absent/a.csv", "--end nan", "--initial S", "--field a={"])
def test_a_bad_option_is_refused_before_any_work(run, option):
    with pytest.raises(SystemExit, match="2"):
        run(f"simulate model.yaml {option}")


def test_a_server_that_is_absent_or_needs_a_key(run, client, settings, monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        assert "No answer from" in run(f"check three-state --url 127.0.0.1:{unused.getsockname()[1]}")[2]
    keyed = type(settings)(**settings.model_dump() | {"api_keys": ["right"]})
    with serving(keyed, with_worker=False) as other:
        assert "set CELLFATE_API_KEY" in run(f"check three-state --url {other.base_url}")[2]
        monkeypatch.setenv("CELLFATE_API_KEY", "right")
        assert run(f"check three-state --url {other.base_url}")[0] == 0
        assert run(f"check three-state --url {other.base_url.join('/v1')}")[0] == 0


def test_clones_have_default_times(run):
    status, output, _ = run("simulate single-progenitor --kind clones --runs 10 --field start=A")
    assert status == 0
    assert float(output.splitlines()[-1].split(",")[0]) == 50


@pytest.mark.parametrize("arguments", ["--version", "simulate --help"])
def test_help_loads_no_heavy_library(arguments):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments.split()]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "argparse" in loaded
    assert not loaded & {"numpy", "pydantic", "fastapi", "rich", "httpx"}


def test_what_a_library_prints_stays_out_of_the_table_and_the_messages():
    """The forecast's solver fails at this cap. Older versions of SciPy also tell of that on descriptor 1."""
    script = (
        "import atexit, os, cellfate.__main__ as command; atexit.register(os.write, 1, b'x'); command.main()"
    )
    arguments = "simulate - --initial S=100 --times 1000 --runs 2"
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments.split()],
        input=json.dumps(birth_death("if(rho < 100, 20, 0)", 0.01)),
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert [row[:2] for row in csv.reader(done.stdout.splitlines())] == [["time", "state"], ["1000.0", "S"]]
    assert "lsoda" not in done.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs a terminal and signals")
@pytest.mark.parametrize("is_remote", [False, True])
def test_a_terminal_shows_progress_and_ctrl_c_stops_the_job(client, is_remote):
    arguments = "simulate three-state --runs 100000 --volume 5000" + f" --url {client.base_url}" * is_remote
    screen, terminal = os.openpty()
    environment = os.environ | {"TERM": "xterm"}
    # A shell's background job ignores Ctrl-C, and its children would inherit that.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen([*COMMAND, *arguments.split()], cwd=ROOT, stderr=terminal, env=environment)
    signal.signal(signal.SIGINT, inherited)
    with process:
        os.close(terminal)
        try:
            eventually(lambda: b"%" in os.read(screen, 4096))
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE) == 130
        finally:
            process.kill()
            os.close(screen)
    if is_remote:
        assert client.get("/v1/jobs").json()["jobs"][0]["status"] == "cancelled"


def test_check_says_when_the_end_depends_on_the_start(cellfate):
    output = " ".join(cellfate("check bistable")[1].split())
    assert "It dies out from below 1." in output
    assert "The end depends on the start it from" in output
    assert "divide S yes none" in output
