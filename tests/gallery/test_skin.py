import textwrap

import pandas as pd
import pytest

from tests.gallery.simulated_skin import GAMMA, R
from tools import manual


def test_the_study_finds_the_truth(study, tmp_path):
    found = study("skin")
    comparison, fit = found["comparison"], found["fit"]
    assert found["clones"].to_pandas()["clones"].sum() == 1016
    assert [own.name for own in comparison.ranking] == ["equal progenitors", "stem cells"]
    assert comparison.ranking[1].delta_aic > 500
    assert comparison.fits["stem cells"].estimates["gamma"].at_bound
    assert fit.data[0].goodness.p_value == pytest.approx(0.48, abs=0.005)
    for name, truth in {"r": R, "gamma": GAMMA}.items():
        low, high = fit.estimates[name].interval
        assert low < truth < high
    assert (tmp_path / "skin.pdf").read_bytes().startswith(b"%PDF")
    assert {2, 6, 16, 40} <= set(pd.read_csv(tmp_path / "skin-mean-sizes.csv")["time"])


def test_the_steps_for_the_page_have_the_notebooks_model():
    steps = textwrap.dedent(
        manual.prose(manual.DOCS / "gallery" / "README.md").split("```yaml")[1].split("```")[0]
    )
    assert steps in manual.cells(manual.DOCS / "gallery" / "skin.ipynb", "code")["hierarchy"]
