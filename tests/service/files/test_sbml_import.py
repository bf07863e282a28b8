import libsbml
import numpy as np
import pytest

from tests.calls import answer, result_of
from tests.service.files.sbml_files import imported, refused, roadrunner_course, sbml, species_ids

TIMES = np.linspace(0, 6.1, 12).tolist()
DECAY = ("X ->", "0.3 * X")
AMOUNT = {"hasOnlySubstanceUnits": True}
BOUNDARY = {"boundaryCondition": True}


def _named_stoichiometry(model):
    model.getReaction(0).getProduct(0).setId("burst")


def _stoichiometry_math(model):
    product = model.getReaction(0).getProduct(0)
    product.createStoichiometryMath().setMath(libsbml.parseL3Formula("n + 1"))


KINDS = {
    "concentrations in a compartment": sbml(
        {"X": {"initialConcentration": 4}, "Y": AMOUNT | {"initialConcentration": 2}, "Z": 6},
        ("X -> Y", "c * 0.5 * X / (1 + Z)"),
        ("Y -> 2 Z", "0.2 * Y"),
        size=2.5,
    ),
    "level 2, with local parameters that shadow": sbml(
        {"X": 10},
        ("-> X", "k", {"k": 2}),
        ("X ->", "k * X", {"k": 0.4}),
        ("X ->", "k * X"),
        parameters={"k": 0.1},
        level=(2, 4),
    ),
    "nested functions whose arguments shadow": sbml(
        {"X": 3, "Y": 1},
        ("-> X", "g(Y, X)"),
        ("X -> Y", "f(X, 0.2)"),
        functions={"f": "lambda(X, k, k * X)", "g": "lambda(X, Y, f(Y, 2) / (1 + X + Y))"},
    ),
    "rules in any order, and initial assignments": sbml(
        {"X": 0, "T": BOUNDARY | {"initialAmount": 0}},
        ("X ->", "flux"),
        parameters={"flux": 0, "a": 2, "b": 0, "start": 0},
        rules={"flux": "b * T", "T": "X / 2"},
        initial={"X": "ceil(a * 3.3)", "b": "a / 5", "start": "X"},
        size=3,
    ),
    "boundary species": sbml(
        {"X": 0, "Source": BOUNDARY | {"initialConcentration": 3}, "Sink": BOUNDARY | {"initialAmount": 0}},
        ("Source -> X", "c * Source"),
        ("X -> Sink", "X"),
        size=2,
    ),
    "a growing compartment": sbml(
        {"X": 10},
        ("X ->", "X * X"),
        rates={"c": "0.2 * c"},
        size=2,
    ),
    "a compartment that follows its cells": sbml(
        {"N": AMOUNT | {"initialAmount": 2}, "X": 5}, ("-> N", "N / c"), DECAY, rules={"c": "1 + N / 4"}
    ),
    "reversible": sbml({"A": 9, "B": 0}, ("A <-> B", "c * (2 * A - 0.5 * B) / (1 + A)"), size=2),
    "a whole derivative as one law": sbml({"X": 0}, ("-> X", "5 - 0.5 * X")),
    "a law with a negative constant": sbml({"X": 4}, ("-> X", "g * X"), parameters={"g": -0.2}),
    "above its capacity": sbml({"X": 30}, ("X -> 2 X", "X * (1 - X / 10)")),
    "Gompertz": sbml({"X": 2}, ("-> X", "0.5 * X * ln(50 / X)")),
    "a fractional power": sbml({"X": 2}, ("-> X", "X^0.75"), ("X ->", "0.1 * X^1.5")),
    "binding and dimers": sbml(
        {"A": 9, "B": 5, "C": 0}, ("A + B <-> C", "0.3 * A * B - C"), ("2 A -> B", "0.01 * A^2")
    ),
    "odd stoichiometry": sbml({"A": 9, "B": 0, "C": 0}, ("A -> 0.4 B", "A"), ("B -> 5000 C", "B")),
    "named stoichiometry": sbml({"X": 0}, ("-> 3 X", "burst"), DECAY, edit=_named_stoichiometry),
    "stoichiometry as a formula": sbml(
        {"X": 0}, ("-> X", "1"), DECAY, parameters={"n": 2}, level=(2, 4), edit=_stoichiometry_math
    ),
    "a conversion factor": sbml(
        {"X": {"initialAmount": 8, "conversionFactor": "f"}, "Y": 0}, ("X -> Y", "X"), parameters={"f": 0.5}
    ),
    "a loss with no factor": sbml({"X": 3}, ("X ->", "1 - exp(-X)")),
    "a reaction's id in a law": sbml({"X": 5, "Y": 0}, DECAY, ("-> Y", "2 * r1")),
    "logic and other functions": sbml(
        {"X": 1},
        ("-> X", "piecewise(2, time > 1 && time <= 3 || X < 0.5, 0.5, xor(time > 4, !(X != 2)), 0)"),
        ("X ->", "X * (log(10, 2 + X) + root(3, X) + cosh(0.1 * X) + tan(0.1) * pi) / 20"),
    ),
    "rate rules": sbml(
        {"P": {"initialConcentration": 7}, "Q": 0},
        parameters={"drug": 1},
        rates={"P": "P * (1 - P / 20) - drug * P", "Q": "drug * P - 0.1 * Q", "drug": "-0.4 * drug"},
        size=2,
    ),
    "timed events": sbml(
        {"X": 10},
        ("X ->", "k * X"),
        parameters={"k": 0.1, "when": 1},
        events=[
            ("time >= 0", {"X": 3}),
            ("time > when", {"X": "X / 2", "k": "2 * k"}),
            ("time >= 2 && time < 3", {"X": 9}, {"delay": 1.5}),
            ("time >= 2 && time < 3", {"X": 99}, {"delay": 1.5, "persistent": False}),
            ("time >= 5", {"X": 1}, {"priority": 1}),
            ("time >= 5", {"X": "X * 4"}, {"priority": 0, "early_values": False}),
        ],
        size=2,
    ),
    "repeated doses": sbml(
        {"X": 0},
        DECAY,
        parameters={"next": 1},
        events=[("time >= next && next < 5", {"X": "X + 2", "next": "next + 1.3"})],
    ),
    "a daily cycle": sbml(
        {"X": 1},
        ("-> X", "piecewise(2, time % 2 < 0.5, 0) + rem(time + 0.2, 1.5) + quotient(time, 4)"),
        ("X ->", "0.1 * X * ceil(time / 3)"),
    ),
    "a course of treatment": sbml(
        {"X": 5},
        ("X ->", "k * X"),
        parameters={"k": 0},
        events=[
            ("time < 5 && time - floor(time / 1.4) * 1.4 > 0.3", {"k": 0.1}),
            ("time < 5 && time - floor(time / 1.4) * 1.4 < 0.3", {"k": 2, "X": "X / 2 + 1"}),
        ],
        size=3,
    ),
    "rates of change": sbml(
        {"X": 8, "Y": 0, "Z": 0},
        ("2 X -> Y", "0.3 * X"),
        ("-> Z", "abs(rateOf(X)) + rateOf(p) + rateOf(c)"),
        parameters={"p": 1},
        rates={"p": "0.1 * p"},
        size=2,
    ),
    "a reverse flux into an empty reactant": sbml(
        {"A": 0, "B": 3}, ("A <-> B", "(A * (9 - A - B) - B) / (1 + (9 - A - B))")
    ),
    "a reverse flux only at tiny amounts": sbml(
        {"A": 0, "B": 3e-3}, ("A <-> B", "A + B * (B - 0.01) / (1 + abs(A - B))")
    ),
    "as many cells as a process can make": sbml({"X": 1, "Y": 0}, ("-> 1000 Y", "X")),
    "inverse functions": sbml(
        {"X": 0.5},
        ("-> X", "arctan(time) + arcsin(X / 9) + arccos(X / 9) / 2 + arctanh(X / 9) + abs(arcsinh(X - 2))"),
        (
            "X ->",
            "X * (arccosh(2 + time) + arcsec(2 + X) + arccoth(2 + X) + arccsch(1 + X) + tan(0.2 * time))",
        ),
    ),
    "events on one threshold that use the values from before": sbml(
        {"X": 9, "Y": 1},
        DECAY,
        events=[("X < 5", {"Y": "X + Y"}, {"priority": 1}), ("X < 5", {"X": "9 * Y"}, {"priority": 0})],
    ),
    "a delay after a threshold, beside a trigger": sbml(
        {"X": 9, "Y": 1}, DECAY, events=[("X < 5", {"Y": "X + Y"}, {"delay": 0.4}), ("X < 4", {"X": 8})]
    ),
    "a curved trigger in time": sbml({"X": 1}, DECAY, events=[("sin(3 * time) > 0.5", {"X": "X + time"})]),
    "a threshold": sbml(
        {"X": 1},
        ("-> X", "(1 - u) * X"),
        parameters={"u": 0},
        events=[("X > 4", {"u": 3}), ("X < 2 && time < 8", {"u": 0})],
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_ode_is_that_of_libroadrunner(client, run_job, kind):
    file = imported(client, KINDS[kind])
    ours = result_of(run_job, "ode", file["model"], times=TIMES, interventions=file["interventions"])
    species = species_ids(KINDS[kind])
    for name, theirs in zip(species, roadrunner_course(KINDS[kind], TIMES, species), strict=True):
        assert (ours["densities"] | ours["definitions"])[name] == pytest.approx(theirs, rel=1e-6, abs=1e-8)


def _processes(client, *reactions, **fields):
    file = imported(client, sbml({"X": 5, "Y": 5}, *reactions, parameters={"k": 2, "n": 3}, **fields))
    processes = file["model"]["processes"]
    return [(f"{p['from'] or ''}->{'+'.join(p['to'])}", p["rate"]) for p in processes], " ".join(
        file["warnings"]
    )


@pytest.mark.parametrize(
    ("reaction", "expected", "warning"),
    [
        (("X -> 2 X", "c * k * X"), [("X->X+X", "k")], ""),
        (("-> X", "k * X / (1 + Y)"), [("X->X+X", "k/(1 + Y)")], "became a division"),
        (("-> Y", "k * X"), [("X->X+Y", "k")], "lineage is a guess"),
        (("X + Y -> Y", "k * X * Y"), [("X->", "k*Y")], ""),
        (("Y -> X + Y", "k"), [("->X", "k")], ""),
        (("X ->", "k * X^n"), [("X->", "k*X^(n - 1)")], ""),
        (("X ->", "k * X + X^2"), [("X->", "k + X")], ""),
        (("X <-> Y", "k * X"), [("X->Y", "k")], ""),
        (("X <-> Y", "k * X - n * Y"), [("X->Y", "k"), ("Y->X", "n")], "stochastic meaning is a guess"),
        (("-> X", "k * X * (1 - Y / n)"), [("X->X+X", "k"), ("X->", "k*Y/n")], "changes sign"),
        (("-> X", "(k - n) * X"), [("X->", "n - k")], "turned round"),
        (("X ->", "k * X - z * Y", {"z": 0}), [("X->", "if(X == 0, k, (k*X - z*Y)/X)")], ""),
        (
            ("X -> 2 X", "X * ln(k / X)"),
            [("X->X+X", "max(0, log(k/X))"), ("X->", "max(0, -log(k/X))")],
            "sign",
        ),
        (("X ->", "X * (cosh(Y) + arctan(Y) + sqrt(Y))"), [("X->", "cosh(Y) + arctan(Y) + sqrt(Y)")], ""),
        (("X ->", "k"), [("X->", "k/max(X, 1e-09)")], "when none are left"),
        (("X + Y ->", "k * X * Y"), [("X->", "k*Y"), ("Y->", "k*X")], "independent events"),
        (("X -> X", "k * X"), [], "changed no state"),
    ],
)
def test_rates_per_cell_are_recovered(client, reaction, expected, warning):
    processes, warnings = _processes(client, reaction)
    assert processes == expected
    assert warning in warnings if warning else not warnings


@pytest.mark.parametrize("demand", [1, 3])
def test_an_empty_state_passes_on_what_it_is_fed(client, run_job, demand):
    model = imported(client, sbml({"X": 0, "Y": 0}, ("-> X", "1"), ("X -> Y", demand)))["model"]
    densities = result_of(run_job, "ode", model, times=[5])["densities"]
    assert densities == {"X": pytest.approx([0], abs=1e-8), "Y": pytest.approx([5])}


def test_a_rate_with_no_factor_takes_its_limit_without_cells(client):
    model = imported(client, sbml({"X": 3}, ("X ->", "1 - exp(-2 * X)")))["model"]
    (empty,) = answer(client, "steady-states", model)["steady_states"]
    assert empty["leading_eigenvalue"] == pytest.approx(-2)


@pytest.mark.parametrize("arrow", ["-> X", "X -> 2 X"])
@pytest.mark.parametrize("law", ["0.5 * X * (1 - X / 100)", "0.5 * X * ln(100 / X)"])
def test_a_net_flux_is_analysed_and_simulated(client, run_job, arrow, law):
    model = imported(client, sbml({"X": 300}, (arrow, law)))["model"]
    found = answer(client, "steady-states", model)
    assert found["complete"]
    assert found["steady_states"][-1]["total"] == pytest.approx(100)
    assert found["steady_states"][-1]["leading_eigenvalue"] == pytest.approx(-0.5)
    assert answer(client, "conditions", model)["verdict"] == "strict"
    # The linear noise approximation gives an sd of at most 10, so the standard error is at most 1.
    assert result_of(run_job, "gillespie", model, times=[30], seed=1)["mean"]["X"][0] == pytest.approx(
        100, abs=5
    )


def test_copasis_spelling_of_a_rate_of_change(client):
    def mark(model):
        symbols = 'xmlns="http://sbml.org/annotations/symbols"'
        meaning = 'definition="http://en.wikipedia.org/wiki/Derivative"'
        model.getFunctionDefinition(0).setAnnotation(
            f"<annotation><symbols {symbols} {meaning}/></annotation>"
        )

    reactions = [("X ->", "k * X"), ("-> Y", "-slope(X)")]
    processes, _ = _processes(client, *reactions, functions={"slope": "lambda(a, NaN)"}, edit=mark)
    assert [arrow for arrow, _ in processes] == ["X->", "X->X+Y"]


def test_the_remains_of_a_run_start_at_zero(client):
    file = imported(client, sbml({"X": 1, "Y": -1e-28}, ("X -> Y", "X")))
    assert file["model"]["initial"] == {"X": 1, "Y": 0}
    assert "taken for 0" in file["warnings"][0]


def test_a_faulty_diagram_does_no_harm(client):
    text = sbml({"X": 1}, DECAY, level=(2, 4))
    package = (
        'xmlns:layout="http://www.sbml.org/sbml/level3/version1/layout/version1" layout:required="false"'
    )
    with_diagram = text.replace("<sbml ", f"<sbml {package} ")
    assert libsbml.readSBMLFromString(with_diagram).getNumErrors(libsbml.LIBSBML_SEV_ERROR)
    assert imported(client, with_diagram)["model"] == imported(client, text)["model"]


def test_reserved_ids_are_renamed_with_a_warning(client):
    file = imported(client, sbml({"t": 4}, ("t ->", "rho * t * time"), parameters={"rho": 2, "rho_": 3}))
    assert file["model"]["states"] == ["t_"]
    assert file["model"]["parameters"] == {"rho__": 2, "rho_": 3}
    assert file["model"]["processes"][0]["rate"] == "rho__*t"
    assert "'rho' is reserved in formulas, and was renamed 'rho__'." in file["warnings"]


def _algebra(model):
    model.createAlgebraicRule().setMath(libsbml.parseL3Formula("X - 1"))


PLAIN = sbml({"X": 1}, DECAY)
DOUBLINGS = {f"f{n + 1}": f"lambda(x, f{n}(x) + f{n}(x + 1))" for n in range(60)} | {"f0": "lambda(x, x)"}
REFUSALS = {
    "The algebraic rule cannot": sbml({"X": 1}, DECAY, edit=_algebra),
    "The reaction 'r1' uses 'delay'": sbml({"X": 1}, ("X ->", "delay(X, 1)")),
    "The reaction 'r1' uses 'factorial'": sbml({"X": 1}, ("X ->", "X * factorial(time)")),
    "its rateOf cannot": sbml({"X": 1}, ("X ->", "rateOf(a)"), parameters={"a": 1}, rules={"a": "X"}),
    "depends on itself through 'r1'": sbml({"X": 1}, ("X ->", "rateOf(X)")),
    "The reaction 'r1' refers to 'k'": sbml({"X": 1}, ("X ->", "k * X")),
    "The reaction 'r1' refers to 'Y'": sbml({"X": 1}, ("X -> Y", "X")),
    "The reaction 'r1' has no kinetic law": sbml(
        {"X": 1}, DECAY, edit=lambda m: m.reactions[0].unsetKineticLaw()
    ),
    "The reaction 'r1' is marked fast": sbml(
        {"X": 1}, DECAY, level=(3, 1), edit=lambda m: m.reactions[0].setFast(True)
    ),
    "'f', which calls itself": sbml({"X": 1}, ("X ->", "f(X)"), functions={"f": "lambda(x, f(x))"}),
    "CELLFATE_MAX_FORMULA_SIZE": sbml({"X": 1}, ("X ->", "f60(X)"), functions=DOUBLINGS),
    "depends on itself": sbml({"X": 1}, DECAY, parameters={"a": 1, "b": 1}, rules={"a": "b", "b": "a"}),
    "The species 'X' has no value": sbml({"X": {}}, DECAY),
    "The species 'X' starts at -1": sbml({"X": -1}, DECAY),
    "The rate rule for 'X' sets a concentration": sbml({"X": 1}, rates={"X": "-X", "c": "1"}),
    "event 'e1' would make 'X' negative": sbml({"X": 1}, DECAY, events=[("time > 1", {"X": "-5"})]),
    "not well-formed XML": PLAIN[:-20],
    "not valid SBML": PLAIN.replace("<listOfSpecies>", "<listOfSpecies><cell/>"),
    "root 'COPASI', not SBML": "<COPASI/>",
    "needs the SBML package": PLAIN.replace("<sbml ", '<sbml xmlns:comp="urn:comp" comp:required="true" '),
    "CELLFATE_MAX_NESTING": PLAIN.replace("<ci> X </ci>", "<apply><minus/>" * 5000 + "</apply>" * 5000),
    "formula has too many parts": PLAIN.replace("<ci> X </ci>", "<ci> X </ci>" * 100_000),
    "CELLFATE_MAX_BODY_OBJECTS": PLAIN.replace("<listOfSpecies>", "<listOfSpecies>" + "<species/>" * 50_000),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_what_cannot_be_represented_is_refused_by_name(client, monkeypatch, message):
    # Two are so large that each would get a process, as in test_written.py.
    monkeypatch.setattr("service.routes.files._LARGE_BYTES", np.inf)
    assert message in refused(client, REFUSALS[message])[0]["detail"]


def test_all_refusals_come_at_once_on_their_lines(client):
    text = sbml({"X": 1}, ("X ->", "delay(X, 1)"), ("X ->", "q"))
    lines = [number for number, line in enumerate(text.splitlines(), start=1) if "<reaction " in line]
    assert [fault["line"] for fault in refused(client, text)] == lines


def test_a_long_annotation_is_passed_over_and_lines_keep_their_numbers(client):
    annotation = "<annotation>" + '<λ xmlns="urn:a"/>\n' * 5000 + "</annotation>"
    text = sbml({"X": 1}, ("X ->", "q")).replace("<listOfCompartments>", f"{annotation}<listOfCompartments>")
    assert refused(client, text)[0]["line"] == 1 + text[: text.index("<reaction ")].count("\n")


def test_the_longest_formula_is_read(client):
    text = sbml({"X": 1}, ("-> X", "X + 1")).replace("<ci> X </ci>", "<ci> X </ci>" * 4000)
    assert imported(client, text)["model"]["processes"][0]["rate"].count("X") == 4000


def test_no_external_entity_is_resolved(client, tmp_path):
    (tmp_path / "name.txt").write_text("private")
    doctype = f'<!DOCTYPE sbml [<!ENTITY name SYSTEM "{(tmp_path / "name.txt").as_uri()}">]>'
    text = PLAIN.replace("<sbml ", f"{doctype}<sbml ").replace("<listOfSpecies>", "&name;<listOfSpecies>")
    (fault,) = refused(client, text)
    assert "DOCTYPE" in fault["detail"]


@pytest.mark.parametrize(
    ("declared", "saved"), [("UTF-8", "utf-8-sig"), ("UTF-8", "utf-16"), ("ISO-8859-7", "iso-8859-7")]
)
def test_any_encoding(client, declared, saved):
    text = PLAIN.replace("UTF-8", declared).replace('id="test"', 'name="λ cells"').replace("\n", "\r\n")
    assert imported(client, text.encode(saved))["model"] == imported(client, PLAIN)["model"] | {
        "name": "λ cells"
    }
