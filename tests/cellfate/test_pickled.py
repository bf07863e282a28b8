"""What a release pickled opens whole, and can be gone on with. pickling.py wrote the files."""

import gzip
import pickle
import re
from pathlib import Path
from typing import get_type_hints

import pytest

import cellfate
from cellfate._records import Record


@pytest.fixture(scope="module", params=["c5e01d1"])
def stored(request):
    file = Path(__file__).parent / "pickled" / f"{request.param}.pickle.gz"
    return pickle.loads(gzip.decompress(file.read_bytes()))


def assert_has_every_field(value):
    if isinstance(value, Record):
        hints = get_type_hints(type(value), localns={"Model": cellfate.Model})
        value = [getattr(value, name) for name in hints if not name.startswith("_")]
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        assert_has_every_field(item)


def test_each_has_its_fields_and_its_headline(stored):
    for name, (value, fields, text) in stored.items():
        assert value.to_dict() == fields, name
        # The words and the number of digits may change, but not what they tell.
        kind, *numbers = re.findall(r"^<?\w+|\d+(?:\.\d+)?", text.splitlines()[0])
        told = [float(own) for own in re.findall(r"\d+(?:\.\d+)?", repr(value))]
        assert kind in repr(value)
        assert all(pytest.approx(float(own), 5e-3) in told for own in numbers if float(own)), name
        assert_has_every_field(value)


def test_each_result_gives_its_tables(stored):
    for name, (value, _, _) in stored.items():
        if name not in ("model", "import_model"):
            assert len(value.to_pandas()), name
    assert "<img" in stored["fit"][0]._repr_html_()


def test_a_model_answers(stored):
    model, fit = stored["model"][0], stored["fit"][0]
    assert model.ode(initial="steady", times=[1]).densities["S"] == pytest.approx([50])
    rest = fit.model.steady_states().steady_states[-1].densities["S"]
    assert rest == pytest.approx(100 * (fit.estimates["a"].value - 1))
