"""The first seeds of `python -m tests.differential`, with no cache."""

from tests.differential.generator import FIRST_VARIED
from tests.differential.tally import passes, tallies
from tests.differential.trial import run_trial

# Each family at least once.
SEEDS = [*range(20), *range(FIRST_VARIED, FIRST_VARIED + 11)]


def test_no_false_claim_on_generated_models():
    trials = [run_trial(seed) for seed in SEEDS]
    assert not [(trial.case.seed, trial.unsure) for trial in trials if trial.unsure]
    assert not [(trial.case.seed, finding) for trial in trials for finding in trial.findings if finding.fails]
    assert passes(trials), tallies(trials)


def test_growth_that_underflows_is_no_rest():
    trial = run_trial(3170)
    assert trial.verdict
    assert not [finding for finding in trial.findings if finding.fails]


def test_an_unstable_state_does_not_catch_the_verdict():
    assert run_trial(3041).verdict == "unbounded"


def test_the_oracle_does_not_stride_past_the_feedback_after_a_deep_trough():
    assert not [finding for finding in run_trial(4661).findings if finding.fails]
