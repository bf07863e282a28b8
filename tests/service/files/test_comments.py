"""JSON as editors of settings write it."""

import json

import pytest

from tests.service.files.sbml_files import imported, refused

COMMENTED = """\
// The "basal" layer: don't touch
{
\t"name": "http://a.example/*b*/ \\" // c", // its source
  /* over
     two lines, with a " */ "states": ["S"], # and a " here
  "processes": [{"from": "S", "to": [], "rate": 2// a day
  },]
}//"""


def test_slashed_comments_are_passed_over_and_texts_keep_their_slashes(client):
    model = imported(client, COMMENTED)["model"]
    assert (model["name"], model["processes"][0]["rate"]) == ('http://a.example/*b*/ " // c', 2)


def test_a_fault_after_them_keeps_its_line(client):
    (fault,) = refused(client, COMMENTED.replace('"from": "S"', '"from": "T"'))
    assert fault["line"] == 6


@pytest.mark.parametrize(
    "form", ["{{name: a // b, states: [S], processes: {}}}", "name: a // b\nstates: [S]\nprocesses: {}"]
)
def test_in_yaml_they_are_text(client, form):
    processes = json.dumps([{"from": "S", "to": [], "rate": 1}])
    assert imported(client, form.format(processes))["model"]["name"] == "a // b"
