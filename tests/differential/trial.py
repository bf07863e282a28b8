"""One seed's trial: its model and one variant of it, each judged against the oracle."""

from contextlib import suppress
from dataclasses import dataclass, field

from tests.differential.cache import recall
from tests.differential.findings import COMPLETE_DIFFERS, Finding
from tests.differential.generator import FIRST_VARIED, Case, generate, restyle
from tests.differential.judge_checks import judge_checks
from tests.differential.judge_gains import judge_gains
from tests.differential.judge_sentences import judge_sentences
from tests.differential.judge_states import completed, is_listed, judge_states
from tests.differential.judge_verdict import judge_outcomes, judge_verdict
from tests.differential.oracle.states import searched_states, steady_states
from tests.differential.oracle.system import System, Unsure
from tests.differential.product import NoAnswer, ask_product

# Of the varied families, one model in so many is asked again in another style.
RESTYLE_EVERY = 3


@dataclass
class Trial:
    case: Case
    unsure: str | None = None
    complete: bool = False
    verdict: str | None = None
    # How many different kinds of end the product found.
    ends: int = 0
    findings: list[Finding] = field(default_factory=list)


def ask_oracle(case):
    """{"states": [...], "searched": whether it may lack some}, or {"unsure": why}."""

    def work_out():
        if case.seed < FIRST_VARIED:
            with suppress(Unsure):
                return {"states": steady_states(case.model), "searched": False}
        try:
            return {"states": searched_states(case.model, case.size), "searched": True}
        except Unsure as reason:
            return {"unsure": str(reason)}

    return recall("states", case.model, work_out)


def judge(case, answers, truth):
    system, listed = System(case.model), answers["steady"]["steady_states"]
    yield from judge_states(answers["steady"], truth, system)
    yield from judge_sentences(answers, system, truth)
    if conditions := answers.get("conditions"):
        question = case.model, conditions["cell_types"]
        yield from recall("checks", question, lambda: list(judge_checks(conditions, system, case.size)))
        yield from judge_verdict(conditions, system, truth, case)
        yield from judge_gains(conditions.get("regulation", []), listed, system, truth)
        if "outcomes" in conditions:
            yield from judge_outcomes(conditions["outcomes"], listed, system, truth)


def judge_variant(answers, variant, truth, density_unit, system=None):
    """Both are the product's answers. Those for the variant are first put back in the model's unit."""
    before, after = answers["steady"], dict(variant["steady"])
    after["steady_states"] = [
        state | {"densities": {name: x / density_unit for name, x in state["densities"].items()}}
        for state in after["steady_states"]
    ]
    truth = completed(truth, after, system) if system else truth
    known = {finding.kind for finding in judge_states(before, truth, system)}
    yield from (f for f in judge_states(after, truth, system) if f.fails and f.kind not in known)
    lists = [[is_listed(s, a["steady_states"], system) for s in truth] for a in (before, after)]
    if lists[0] != lists[1]:
        yield Finding("changed states", f"which true states are listed: {lists[0]}, then {lists[1]}")
    if before["complete"] != after["complete"]:
        yield Finding(COMPLETE_DIFFERS, f"{before['complete']}, then {after['complete']}")
    if "conditions" in answers:
        verdicts = [answer["conditions"]["verdict"] for answer in (answers, variant)]
        if verdicts[0] != verdicts[1]:
            yield Finding("changed verdict", ", then ".join(verdicts))


def run_trial(seed, *, steady_only=False):
    return recall("trials", (seed, steady_only), lambda: _run_trial(seed, steady_only))


def _run_trial(seed, steady_only):
    case = generate(seed)
    known = ask_oracle(case)
    trial, (change, style) = Trial(case, known.get("unsure")), restyle(seed)
    label = ""
    try:
        answers = ask_product(case.model, steady_only=steady_only)
        trial.complete = answers["steady"]["complete"]
        trial.verdict = answers.get("conditions", {}).get("verdict")
        trial.ends = len({outcome["kind"] for outcome in answers.get("conditions", {}).get("outcomes", [])})
        if trial.unsure:
            return trial
        system = System(case.model) if known["searched"] else None
        truth = completed(known["states"], answers["steady"], system) if system else known["states"]
        trial.findings += judge(case, answers, truth)
        if seed < FIRST_VARIED or seed % RESTYLE_EVERY == 0:
            label = f"with another {change}: "
            variant = ask_product(generate(seed, style).model, steady_only=steady_only, verdict_only=True)
            found = judge_variant(answers, variant, truth, float(style.density), system)
            trial.findings += [Finding(finding.kind, label + finding.detail) for finding in found]
    except NoAnswer as failure:
        trial.findings.append(Finding(failure.args[0], label + failure.args[1]))
    except Unsure as reason:
        trial.unsure = str(reason)
    return trial
