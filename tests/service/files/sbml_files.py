"""Short ways to write SBML files in tests, and libRoadRunner's time course for one."""

import re

import libsbml
import numpy as np
import pytest


def _math(text):
    tree = libsbml.parseL3Formula(str(text))
    assert tree is not None, libsbml.getLastParseL3Error()
    return tree


def _set(element, **attributes):
    for name, value in attributes.items():
        getattr(element, f"set{name[0].upper()}{name[1:]}")(_math(value) if name == "math" else value)
    return element


def sbml(species, *reactions, level=(3, 2), size=1.0, parameters=(), events=(), edit=None, **formulas):
    """`species` maps ids to an amount or to attributes. A reaction is ("A + 2 B -> C", law, local values).

    "<->" is reversible. An event is (trigger, assignments, options). `formulas` may have `functions`,
    `rules`, `rates` and `initial`, each by id.
    """
    document = libsbml.SBMLDocument(*level)
    model = _set(document.createModel(), id="test")
    changing = {*formulas.get("rules", ()), *formulas.get("rates", ()), *(id for e in events for id in e[1])}
    _set(model.createCompartment(), id="c", size=float(size), constant="c" not in changing)
    for id, given in species.items():
        attributes = given if isinstance(given, dict) else {"initialAmount": given}
        defaults = {"hasOnlySubstanceUnits": False, "boundaryCondition": False, "constant": False}
        _set(model.createSpecies(), id=id, compartment="c", **defaults | attributes)
    for id, value in dict(parameters).items():
        _set(model.createParameter(), id=id, value=value, constant=id not in changing)
    for id, formula in formulas.get("functions", {}).items():
        _set(model.createFunctionDefinition(), id=id, math=formula)
    for id, formula in formulas.get("initial", {}).items():
        _set(model.createInitialAssignment(), symbol=id, math=formula)
    for kind, create in (("rules", model.createAssignmentRule), ("rates", model.createRateRule)):
        for id, formula in formulas.get(kind, {}).items():
            _set(create(), variable=id, math=formula)
    for number, reaction in enumerate(reactions, start=1):
        _add_reaction(model, f"r{number}", *reaction)
    for number, event in enumerate(events, start=1):
        _add_event(model, f"e{number}", *event)
    if edit:
        edit(model)
    return libsbml.writeSBMLToString(document)


def _add_reaction(model, id, arrow, law, local_values=()):
    reaction = _set(model.createReaction(), id=id, reversible="<->" in arrow, fast=False)
    sides = zip(re.split("<?->", arrow), (reaction.createReactant, reaction.createProduct), strict=True)
    for side, create in sides:
        for count, name in re.findall(r"([\d.]*) ?([A-Za-z]\w*)", side):
            _set(create(), species=name, stoichiometry=float(count or 1), constant=True)
    kinetics = _set(reaction.createKineticLaw(), math=law)
    for name, value in dict(local_values).items():
        create = kinetics.createLocalParameter if model.getLevel() > 2 else kinetics.createParameter
        _set(create(), id=name, value=value)


def _add_event(model, id, trigger, assignments, options=()):
    options = dict(options)
    event = _set(model.createEvent(), id=id, useValuesFromTriggerTime=options.get("early_values", True))
    _set(event.createTrigger(), math=trigger, initialValue=False, persistent=options.get("persistent", True))
    for name, create in (("delay", event.createDelay), ("priority", event.createPriority)):
        if name in options:
            _set(create(), math=options[name])
    for variable, formula in assignments.items():
        _set(event.createEventAssignment(), variable=variable, math=formula)


def species_ids(text):
    document = libsbml.readSBMLFromString(text)
    return [species.getId() for species in document.getModel().species]


def roadrunner_course(text, times, selections):
    roadrunner = pytest.importorskip("roadrunner", reason="libRoadRunner is not installed")
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, 1e-12
    return np.array(runner.simulate(times=list(times), selections=list(selections))).T


def imported(client, content, **options):
    response = client.post("/v1/models/import", content=content, **options)
    assert response.status_code == 200, response.text
    return response.json()


def refused(client, content, **options):
    """The faults of a 422."""
    response = client.post("/v1/models/import", content=content, **options)
    assert response.status_code == 422, response.text
    return response.json()["errors"]
