"""Tests the sentences that state a fact of which the oracle knows."""

import math
import re

from tests.differential.findings import Finding

NUMBER = r"([0-9.]+(?:e[+-][0-9]+)?)"


def judge_sentences(answers, system, truth):
    conditions = answers.get("conditions", {})
    text = " ".join([conditions.get("summary", ""), *answers["steady"].get("warnings", [])])
    totals = [(sum(state["densities"][name] for name in system.cell_names), state) for state in truth]
    for denied in re.findall(rf"{NUMBER}\. That is no steady state", text):
        if any(math.isclose(float(denied), total, rel_tol=1e-5) for total, _ in totals):
            yield Finding("false sentence", f"there is a steady state at a total of {denied}")
    if "has no stable steady state" in text and any(t and s["stability"] != "unstable" for t, s in totals):
        yield Finding("false sentence", "not every steady state with cells is unstable")
    is_free = any(not any(weights[i] for weights, _ in system.totals) for i in system.cells)
    if "conserve the tissue's cells" in text and is_free:
        yield Finding("false sentence", "some of the tissue's cells are in no conserved total")
