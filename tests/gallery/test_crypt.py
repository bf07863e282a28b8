"""The crypt study finds the values that its data were simulated with, and says what it finds."""

import pytest

from tests.gallery.simulated_crypt import BIAS, DELAY, RATE, SITES


def test_the_study(study, tmp_path):
    names = study("crypt")
    fit, control = names["fit"], names["control"]
    assert control.estimates["n"].interval == [SITES, SITES]
    for name, truth in {"b": RATE, "lag": DELAY, "advantage": BIAS}.items():
        low, high = fit.estimates[name].interval
        assert low < truth < high
    assert names["rivals"].ranking[1].delta_aic > 200
    assert [(own.simpler, own.degrees_of_freedom) for own in names["rivals"].tests] == [("neutral", 1)]
    assert all(own.goodness.p_value > 0.05 for own in fit.data)
    # The numbers of the last cell.
    bias = fit.estimates["advantage"]
    found = [fit.estimates["b"].value, bias.value, *bias.interval, (1 + bias.value) / 2]
    found += [names[own].probability for own in ("best", "low", "high")]
    assert found == pytest.approx([0.1, 0.45, 0.38, 0.53, 0.73, 0.63, 0.56, 0.69], abs=0.005)
    assert round(names["best"].fixation_time) == 32
    assert (tmp_path / "crypt.pdf").read_bytes().startswith(b"%PDF")
