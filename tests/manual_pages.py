"""Runs the examples of a page or a notebook of the manual."""

from unittest.mock import patch

from cellfate import Result
from tools import manual


def run_examples(page, folder):
    """Each plot is drawn into a figure, and not rendered, which takes five times as long."""
    with patch.object(Result, "plot", Result.figure):
        done = manual.run(page, folder)
    for example in done.examples:
        assert not example.picture or example.value.axes, example.code
    return done
