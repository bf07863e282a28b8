"""`cellfate fit`, and the manual's walk through it."""

import json
import math
import re
import shlex

import pytest

from service.cli import main
from tests.outside import outside_path
from tests.processes import ROOT

PAGE = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")
DECAY = """\
model: {states: [S], parameters: {k: 1}, processes: [{from: S, to: [], rate: k}]}
interventions: [{time: 0, scale: {S: 2}}]
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Gives the exit status, the output and the messages."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "decay.yaml").write_text(DECAY)
    rows = [
        f"{name};{time};{100 * math.exp(-rate * time):.9f};1"
        for name, rate in (("wt", 0.5), ("ko", 2))
        for time in (0, 1, 2)
    ]
    (tmp_path / "cells.csv").write_text("\n".join(["genotype;days;count;sd", *rows]).replace(".", ","))
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def test_the_manuals_walk(run, tmp_path):
    command, shown = re.search(r"```sh\ncellfate (fit .*?)```\n\n```text\n(.*?)```", PAGE, re.S).groups()
    status, output, _ = run(command.replace("\\\n", ""))
    assert status == 0
    assert set(shown.splitlines()) <= {line.rstrip() for line in output.splitlines()}
    assert (tmp_path / "profiles.png").read_bytes().startswith(b"\x89PNG")
    assert run("check fitted.yaml")[1].startswith("Verdict: neutral")


@pytest.mark.parametrize("is_remote", [False, True])
def test_a_time_course_with_the_files_interventions(run, client, tmp_path, is_remote):
    options = "--only ko --quantity S --initial S=first -e k -e first=1:1000 --json -o k-profiles.csv"
    status, output, messages = run(
        f"fit decay.yaml cells.csv {options}" + f" --url {client.base_url}" * is_remote
    )
    assert status == 0, messages
    assert [own["value"] for own in json.loads(output)["estimates"].values()] == pytest.approx(
        [2, 50], rel=1e-5
    )
    assert "decimal commas" in messages
    assert (tmp_path / "k-profiles.csv").read_text().startswith("parameter,value,log_likelihood")


def test_mutant_clones_with_a_mixed_start_a_delay_and_listed_stages(run, tmp_path):
    """From t = 1 on, an S is lost after two stages of the rate 1. Half of the cells are P, and stay."""
    (tmp_path / "loss.yaml").write_text(
        "states: [S, P]\nparameters: {k: 1, n: 1}\n"
        "processes: [{id: lose, from: S, to: [], rate: k, stages: n}]"
    )
    lost = {time: round(50_000 * (1 - time * math.exp(1 - time))) for time in (2, 3, 5)}
    rows = [f"{time},0,{count}\n{time},1,{100_000 - count}" for time, count in lost.items()]
    (tmp_path / "kept.csv").write_text("\n".join(["time,size,clones", *rows]))
    options = (
        "--start S=1,P=w --mutant lose*=0.5 --delay 1 --min-size 0 --synchronised -e n=among:1,2,3 -e w=0:9"
    )
    status, output, messages = run(f"fit loss.yaml kept.csv {options} --json")
    assert status == 0, messages
    assert [own["value"] for own in json.loads(output)["estimates"].values()] == pytest.approx(
        [2, 1], rel=1e-3
    )
    status, output, messages = run(
        """ask clone-sizes loss.yaml --start '{"S": 1, "P": 1}' --times 1 --min-size 1"""
    )
    assert "68.4% of clones survive" in output, messages


def test_a_mutant_beside_its_control_in_a_crypt(run):
    """The counts were simulated with 5 sites and a bias of 0.5."""
    sets = "--only 'wild type' --only mutant --mutant bias=own --mutant-in mutant"
    options = "--space ring:n --parts 8 --delay 1 -e n=among:5,8 -e own=-1:1 --json"
    status, output, messages = run(f"fit crypt crypt-counts.csv {sets} {options}")
    assert (status, "`parts`" in messages) == (0, False), messages
    result = json.loads(output)
    low, high = result["estimates"]["own"]["interval"]
    assert low < 0.5 < high
    assert [own["niche"]["gain"] > own["niche"]["loss"] for own in result["data"]] == [False, True]
    assert result["estimates"]["n"]["value"] == 5


@pytest.mark.slow
def test_the_published_crypts(run):
    """By plain SciPy."""
    file = shlex.quote(str(outside_path("crypts", "vermeulen.csv")))
    control = f"fit crypt {file} --only SI_ahCreER_WT --parts 8 --delay lag -e b -e lag=0:4 --json"
    kras = "--only SI_ahCreER_KRAS --mutant-in SI_ahCreER_KRAS --mutant bias=kras -e kras=-1:1 --space ring:5"
    found = [run(f"{control} {own}")[1] for own in ("--space ring:n -e n=among:3,4,5,6,7,8,9,10", kras)]
    assert [json.loads(own)["log_likelihood"] for own in found] == pytest.approx(
        [-2655.9134, -4509.7231], abs=1e-4
    )


def test_a_label_in_percent(run, tmp_path):
    (tmp_path / "flow.yaml").write_text(
        "states: [S, P]\nparameters: {k: 1}\n"
        "processes: [{from: S, to: [S, P], rate: 2}, {from: P, to: [], rate: k}]"
    )
    rows = [f"{time},{40 * (1 - 0.8 * math.exp(-0.5 * time)):.9f},1" for time in (0, 1, 2, 4)]
    (tmp_path / "marked.csv").write_text("\n".join(["time,both,sd", *rows]))
    options = "--measure share --labelled S=f --pools both=S+P --scale 100 -e k -e f=0:1 --json"
    status, output, messages = run(f"fit flow.yaml marked.csv {options}")
    assert status == 0, messages
    assert [own["value"] for own in json.loads(output)["estimates"].values()] == pytest.approx(
        [0.5, 0.4], rel=1e-4
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("cells.csv", "cells.csv: It has several data sets: 'wt', 'ko'"),
        ("cells.csv --only ko --only kO", "Did you mean 'ko'"),
        ("cells.csv --only ko -e K", "Did you mean 'k'"),
        ("cells.csv --only ko --time-unit fortnights", "--time-unit"),
        ("cells.csv --only ko --labelled S=1", "`--measure` makes a time course that of a label"),
        ("cells.csv -o cells.csv", "is the data itself"),
        ("decay.yaml", "decay.yaml: Line 1, cell A1"),
        ("absent.csv", "absent.csv: There is no such file"),
    ],
)
def test_faults(run, arguments, message):
    status, output, messages = run(f"fit decay.yaml {arguments}")
    assert (status, output) == (1, "")
    assert message in messages


def test_predictions_have_the_files_interventions(run, tmp_path):
    options = "--only wt --quantity S --initial S=first -e k -e first=1:1000 --predict 3,4"
    status, output, _ = run(f"fit decay.yaml cells.csv {options} -o predictions.csv -o predictions.png")
    assert status == 0
    assert re.search(r"S +4 +13.534 +1\d.\d+ to 1\d.\d+", output)
    last = (tmp_path / "predictions.csv").read_text().splitlines()[-1].split(",")
    assert float(last[4]) < float(last[3]) == pytest.approx(100 * math.exp(-2), rel=1e-4)


def test_a_design_has_the_files_interventions(run):
    candidate = {"kind": "time_course", "initial": {"S": 50}, "times": [1, 2], "quantities": ["S"], "sd": 3}
    estimate = {"k": {"low": 0.1, "high": 9}}
    status, output, _ = run(
        f"ask design decay.yaml --estimate '{json.dumps(estimate)}' --candidates '{json.dumps([candidate])}'"
    )
    assert status == 0
    assert f"{0.03 * math.e:.4g}" in output
