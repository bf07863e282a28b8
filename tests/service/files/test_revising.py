"""A text is changed only where its content is."""

import copy
import json
import random

import pytest
import yaml

from schemas.limits import Limits
from service.files.revising import read_document, revised

LIMITS = Limits()
TEXT = """\
# A tissue
description: |
  Two lines, and a # that is
  no comment.
states: [S, "no"]  # two
parameters:
  # per day
  a: 2 × 10²  # measured
  K: 100
definitions:
processes:
# first
- {id: divide, from: S, to: [S, S], rate: a/(1 + S/K)}  # slows
# second
- id: commit
  from: S
  to:
    - "no"
  rate: 1
"""
JSON = """\
{
  "states": ["S", "D"],
  "processes": [
    {"from": "S", "to": ["D"], "rate": 1},
    {"from": "D", "to": [], "rate": 0.5}
  ]
}
"""
LOSS = {"from": "S", "to": [], "rate": "min(a, 1)"}


def after(text, change):
    document = read_document(text, LIMITS)
    change(document)
    return revised(text, document, LIMITS)


@pytest.mark.parametrize(
    ("change", "old", "new"),
    [
        (lambda d: None, "", ""),
        (lambda d: d["parameters"].update(a="3"), "2 × 10²", "3"),
        (lambda d: d["parameters"].update(n="1e-3"), "K: 100\n", 'K: 100\n  "n": 1e-3\n'),
        (lambda d: d["parameters"].pop("a"), "  a: 2 × 10²  # measured\n", ""),
        (lambda d: d.update(parameters={"b": "2 × 10²", "K": "100"}), "  a: 2", "  b: 2"),
        (lambda d: d.update(definitions={"x": "2*S"}), "definitions:", "definitions:\n  x: 2*S"),
        (lambda d: d["states"].append("1"), '"no"]', '"no", "1"]'),
        (lambda d: d["states"].pop(0), '[S, "no"]', '["no"]'),
        (lambda d: d["processes"][0].update(stages="4"), "S/K)}", "S/K), stages: 4}"),
        (lambda d: d["processes"][0].update({"from": None}), "divide, from: S", "divide, from: ~"),
        (lambda d: d["processes"][1].pop("id"), "- id: commit\n  from", "- from"),
        (lambda d: d["processes"][1].update(to=[]), 'to:\n    - "no"', "to: []"),
        (
            lambda d: d["processes"].append(LOSS),
            "rate: 1\n",
            'rate: 1\n- {from: S, to: [], rate: "min(a, 1)"}\n',
        ),
        (lambda d: d["processes"].pop(), TEXT.split("# second\n")[1], ""),
        (lambda d: d["processes"].pop(0), TEXT.splitlines(keepends=True)[12], ""),
        (lambda d: d.update(units={"time": "day"}), "rate: 1\n", "rate: 1\nunits: {time: day}\n"),
    ],
)
def test_only_what_has_changed_is_written(change, old, new):
    assert old in TEXT
    assert after(TEXT, change) == TEXT.replace(old, new)


def test_json_stays_json():
    text = after(JSON, lambda d: d["processes"].append(LOSS | {"from": None, "stages": "2"}))
    added = '{"from": null, "to": [], "rate": "min(a, 1)", "stages": 2}'
    assert text == JSON.replace("0.5}", f"0.5}},\n    {added}")
    commented = JSON.replace("1},", "1}, // slow")
    assert "// slow" in after(commented, lambda d: d["processes"].pop(0))


def test_what_cannot_be_changed_in_place_is_written_anew_with_its_comments():
    text = (
        'states: ["a #b"]  # one\nprocesses:\n- &p {from: S, to: [], rate: 1}\n- {<<: *p, rate: 2}  # two\n'
    )
    new = after(text, lambda d: d["processes"][0].update({"from": "D"}))
    assert new.startswith("# one\n# two\nstates")
    assert yaml.safe_load(new)["processes"] == [
        {"from": s, "to": [], "rate": r} for s, r in [("D", 1), ("S", 2)]
    ]


@pytest.mark.parametrize("start", [TEXT, JSON])
def test_any_text_stays_text_through_any_edits(start):
    """As another library reads it. That takes every value for text, and has ~ for nothing."""
    awkward = [
        "",
        " a",
        "a: b",
        "#",
        "- x",
        "null",
        "[",
        "*p",
        "'\"\\",
        "\n\u2028\x7f",
        "a\u00a0b",
        "😀",
        "x // y",
        "1.0",
    ]
    generator, text = random.Random(1), start.replace("definitions:\n", "")
    document = read_document(text, LIMITS)
    for _ in range(30):
        document = copy.deepcopy(document)
        processes, word = document["processes"], generator.choice(awkward)
        place = generator.randrange(len(processes))
        match generator.randrange(4):
            case 0:
                processes.insert(place, {"from": word, "to": [word], "rate": word})
            case 1 if len(processes) > 1:
                del processes[place]
            case 2:
                processes[place]["to"].append(word)
            case _:
                document["parameters"] = {word: word, **document.get("parameters", {})}
        text = revised(text, document, LIMITS)
        assert (
            json.loads(text, parse_int=str, parse_float=str)
            if start is JSON
            else yaml.load(text, yaml.BaseLoader)
        ) == document
    assert start is JSON or text.startswith("# A tissue\ndescription: |")
