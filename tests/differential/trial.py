"""One seed's trial: its model and one variant of it, each judged against the oracle."""

from dataclasses import dataclass, field

from tests.differential.cache import recall_oracle
from tests.differential.findings import COMPLETE_DIFFERS, Finding
from tests.differential.generator import Case, generate, restyle
from tests.differential.judge_checks import judge_checks
from tests.differential.judge_states import find, judge_states
from tests.differential.judge_verdict import judge_outcomes, judge_verdict
from tests.differential.oracle.system import System
from tests.differential.product import NoAnswer, ask_product

# Outcomes are integrated for one seed in so many. It shares no factor with the length of the rota.
REPLAY_EVERY = 3


@dataclass
class Trial:
    case: Case
    unsure: str | None = None
    complete: bool = False
    verdict: str | None = None
    # How many different kinds of end the product found.
    ends: int = 0
    findings: list[Finding] = field(default_factory=list)


def judge(case, answers, truth):
    yield from judge_states(answers["steady"], truth)
    if conditions := answers.get("conditions"):
        system = System(case.model)
        yield from judge_checks(conditions, system, case.size)
        yield from judge_verdict(conditions, system, truth, case)
        if "outcomes" in conditions:
            listed, integrate = answers["steady"]["steady_states"], case.seed % REPLAY_EVERY == 0
            yield from judge_outcomes(conditions["outcomes"], listed, system, truth, integrate=integrate)


def judge_variant(answers, variant, truth, density_unit):
    """Both are the product's answers. Those for the variant are first put back in the model's unit."""
    before, after = answers["steady"], dict(variant["steady"])
    after["steady_states"] = [
        state | {"densities": {name: x / density_unit for name, x in state["densities"].items()}}
        for state in after["steady_states"]
    ]
    known = {finding.kind for finding in judge_states(before, truth)}
    yield from (f for f in judge_states(after, truth) if f.fails and f.kind not in known)
    lists = [[bool(find(s["densities"], a["steady_states"])) for s in truth] for a in (before, after)]
    if lists[0] != lists[1]:
        yield Finding("changed states", f"which true states are listed: {lists[0]}, then {lists[1]}")
    if before["complete"] != after["complete"]:
        yield Finding(COMPLETE_DIFFERS, f"{before['complete']}, then {after['complete']}")
    if "conditions" in answers:
        verdicts = [answer["conditions"]["verdict"] for answer in (answers, variant)]
        if verdicts[0] != verdicts[1]:
            yield Finding("changed verdict", ", then ".join(verdicts))


def run_trial(seed, *, steady_only=False, oracle=recall_oracle):
    case = generate(seed)
    known = oracle(case.model)
    trial, (change, style) = Trial(case, known.get("unsure")), restyle(seed)
    label = ""
    try:
        answers = ask_product(case.model, steady_only=steady_only)
        if trial.unsure:
            return trial
        trial.complete = answers["steady"]["complete"]
        trial.verdict = answers.get("conditions", {}).get("verdict")
        trial.ends = len({outcome["kind"] for outcome in answers.get("conditions", {}).get("outcomes", [])})
        trial.findings += judge(case, answers, known["states"])
        label = f"with another {change}: "
        variant = ask_product(generate(seed, style).model, steady_only=steady_only, verdict_only=True)
        found = judge_variant(answers, variant, known["states"], float(style.density))
        trial.findings += [Finding(finding.kind, label + finding.detail) for finding in found]
    except NoAnswer as failure:
        trial.findings.append(Finding(failure.args[0], label + failure.args[1]))
    return trial
