"""The other simulators, each set up to be as fast as it can, on one core.

A set-up loads and compiles outside the timing. It gives a function that makes some runs, holds their
outputs in memory and returns each one's final number of cells.
"""

import itertools
import os
import sys
from array import array
from collections.abc import Callable, Iterable
from pathlib import Path

import basico
import gillespy2
import libsbml
import numpy as np
import rebop
import roadrunner

from benchmarks.workloads import Reaction, Workload

Runner = Callable[[int], list[float]]


def sbml(reactions: Iterable[Reaction], amounts: dict[str, float]) -> str:
    document = libsbml.SBMLDocument(2, 4)
    model = document.createModel("workload")
    compartment = model.createCompartment()
    compartment.setId("tissue")
    compartment.setSize(1)
    unit = model.createUnitDefinition()
    unit.setId("substance")
    unit.createUnit().setKind(libsbml.UNIT_KIND_ITEM)
    for name, amount in amounts.items():
        species = model.createSpecies()
        species.setId(name)
        species.setCompartment("tissue")
        species.setInitialAmount(amount)
        species.setHasOnlySubstanceUnits(True)
    for index, reaction in enumerate(reactions):
        element = model.createReaction()
        element.setId(f"r{index}")
        element.setReversible(False)
        for create, names in (
            (element.createReactant, reaction.reactants),
            (element.createProduct, reaction.products),
        ):
            for name in dict.fromkeys(names):
                reference = create()
                reference.setSpecies(name)
                reference.setStoichiometry(names.count(name))
        for name in amounts:
            if name in reaction.formula and name not in reaction.reactants + reaction.products:
                element.createModifier().setSpecies(name)
        element.createKineticLaw().setMath(libsbml.parseL3Formula(reaction.formula))
    return libsbml.writeSBMLToString(document)


def libroadrunner(work: Workload) -> Runner:
    simulator = roadrunner.RoadRunner(sbml(work.reactions, work.cells))
    simulator.setIntegrator("gillespie")
    simulator.integrator.variable_step_size = False
    simulator.integrator.seed = 1
    simulator.timeCourseSelections = list(work.cells)

    def one_run() -> np.ndarray:
        simulator.reset()
        return simulator.simulate(0, work.end, work.points)

    return lambda runs: np.array([one_run() for _ in range(runs)])[:, -1].sum(axis=1).tolist()


def copasi(work: Workload) -> Runner:
    """The direct method, through COPASI's own task object, which is quicker than its scans or basico."""
    data_model = basico.load_model_from_string(sbml(work.reactions, work.cells))
    basico.run_time_course(
        duration=work.end, intervals=work.points - 1, method="directMethod", max_steps=2**31 - 1
    )
    task = data_model.getTask("Time-Course")

    def one_run() -> float:
        if not task.process(True):
            raise RuntimeError(task.getProcessError())
        series = task.getTimeSeries()
        last = series.getRecordedSteps() - 1
        return sum(series.getData(last, column + 1) for column in range(len(work.cells)))

    return lambda runs: [one_run() for _ in range(runs)]


def _rebop_system(work: Workload) -> rebop.Gillespie:
    system = rebop.Gillespie()
    for reaction in work.reactions:
        system.add_reaction(reaction.law, reaction.reactants, reaction.products)
    return system


def rebop_public(work: Workload) -> Runner:
    """As documented. Each run builds an xarray Dataset, which is most of the time of a short one."""
    system, generator = _rebop_system(work), np.random.default_rng(1)

    def one_run() -> float:
        dataset = system.run(work.cells, work.end, work.points - 1, rng=generator)
        return sum(dataset[name].values[-1] for name in work.cells)

    return lambda runs: [one_run() for _ in range(runs)]


def rebop_core(work: Workload) -> Runner:
    """The Rust object under the documented class, called directly."""
    system, seeds = _rebop_system(work).gillespie, itertools.count()
    system.set_init(work.cells)

    def run(runs: int) -> list[float]:
        counts = array("q")
        for _ in range(runs):
            for path in system.run(work.end, work.points - 1, {}, seed=next(seeds))[1].values():
                counts.fromlist(path)
        return np.frombuffer(counts, np.int64).reshape(runs, -1, work.points)[:, :, -1].sum(axis=1).tolist()

    return run


def gillespy(work: Workload) -> Runner:
    """Its C++ solver, which needs a compiler, and finds SCons on the path."""
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    model = gillespy2.Model()
    model.add_species([gillespy2.Species(name, cells, mode="discrete") for name, cells in work.cells.items()])
    for index, reaction in enumerate(work.reactions):
        sides = [
            {name: names.count(name) for name in names} for names in (reaction.reactants, reaction.products)
        ]
        formula = reaction.formula.replace("(X1+X2+X3)^2", "(1.0*(X1+X2+X3)*(X1+X2+X3))")
        model.add_reaction(gillespy2.Reaction(f"r{index}", *sides, propensity_function=formula))
    model.timespan(np.linspace(0, work.end, work.points))
    solver, seeds = gillespy2.SSACSolver(model=model), itertools.count(1)

    def run(runs: int) -> list[float]:
        paths = solver.run(number_of_trajectories=runs, seed=next(seeds))
        return [sum(path[name][-1] for name in work.cells) for path in paths]

    return run


PEERS = {
    "libRoadRunner": libroadrunner,
    "COPASI": copasi,
    "GillesPy2": gillespy,
    "rebop": rebop_public,
    "rebop, Rust core": rebop_core,
}
