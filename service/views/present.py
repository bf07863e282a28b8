"""The tables and plots of each kind of result, by the names that `view` takes. The first is the default."""

from collections.abc import Callable
from typing import Any

from pydantic import BaseModel

from schemas.clones import CloneSizesResult, ClonesResult
from schemas.conditions import ConditionsResult
from schemas.curves import CurvesResult
from schemas.experiments import DepletionResult, RobustnessResult
from schemas.faults import InvalidInput, unknown_name
from schemas.gillespie import GillespieResult
from schemas.lineage import ValidationResult
from schemas.mutation import EstablishmentResult, MutationResult
from schemas.ode import OdeResult
from schemas.scan import ScanResult
from schemas.steady_states import SteadyStatesResult
from service.tables import analysis, clones, experiments, scans, simulation
from service.views.results import clones as clone_plots
from service.views.results import curves as analysis_plots
from service.views.results import experiments as experiment_plots
from service.views.results import scans as scan_plots
from service.views.results import time_courses as simulation_plots
from service.views.results.lineage import lineage
from service.views.table import Table, write_csv

_TABLES: dict[type[BaseModel], dict[str, Callable[[Any], Table]]] = {
    ValidationResult: {"processes": analysis.processes, "cell_types": analysis.cell_types},
    SteadyStatesResult: {
        "densities": analysis.steady_densities,
        "cell_types": analysis.steady_cell_types,
        "eigenvalues": analysis.eigenvalues,
        "sensitivities": analysis.sensitivities,
    },
    ConditionsResult: {"conditions": analysis.conditions, "unstable_gains": analysis.gains},
    CurvesResult: {"mu": analysis.growth_curves, "rates": analysis.rate_curves, "roots": analysis.roots},
    OdeResult: {
        "densities": simulation.densities,
        "mu": simulation.growth,
        "definitions": simulation.definitions,
    },
    GillespieResult: {
        "statistics": simulation.statistics,
        "total": simulation.total,
        "trajectories": simulation.trajectories,
        "definitions": simulation.definition_statistics,
    },
    RobustnessResult: {
        "failures": experiments.failures,
        "mu": experiments.failure_curves,
        "minimal_failures": experiments.minimal_failures,
        "drift_tolerance": experiments.drift_tolerance,
    },
    DepletionResult: {"densities": experiments.depleted_densities, "cell_types": experiments.fates},
    EstablishmentResult: {"by_state": experiments.establishment},
    MutationResult: {"outcomes": experiments.mutation_outcomes, "trajectories": experiments.mutant_paths},
    CloneSizesResult: {"probabilities": clones.probabilities, "survival": clones.survival, "fit": clones.fit},
    ClonesResult: {"probabilities": clones.probabilities, "survival": clones.survival},
    ScanResult: {"branches": scans.branches, "bifurcations": scans.bifurcations, "grid": scans.grid},
}
_PLOTS: dict[type[BaseModel], dict[str, Callable[[Any, Any], None]]] = {
    ValidationResult: {"lineage": lineage},
    SteadyStatesResult: {"eigenvalues": analysis_plots.eigenvalues},
    CurvesResult: {"mu": analysis_plots.growth, "rates": analysis_plots.rates},
    OdeResult: {
        "densities": simulation_plots.densities,
        "mu": simulation_plots.growth,
        "definitions": simulation_plots.definitions,
    },
    GillespieResult: {
        "statistics": simulation_plots.statistics,
        "total": simulation_plots.total,
        "trajectories": simulation_plots.trajectories,
    },
    RobustnessResult: {"mu": experiment_plots.failure_curves},
    DepletionResult: {"densities": experiment_plots.depleted_densities},
    EstablishmentResult: {"by_state": experiment_plots.establishment},
    MutationResult: {"trajectories": experiment_plots.mutant_paths},
    CloneSizesResult: {
        "probabilities": clone_plots.probabilities,
        "survival": clone_plots.survival,
        "fit": clone_plots.fit,
    },
    ClonesResult: {"probabilities": clone_plots.probabilities, "survival": clone_plots.survival},
    ScanResult: {"branches": scan_plots.branches, "grid": scan_plots.grid},
}


def view_names(result_type: type[BaseModel], format: str) -> list[str]:
    return [] if format == "json" else list((_TABLES if format == "csv" else _PLOTS).get(result_type, ()))


def check_view(result_type: type[BaseModel], format: str, view: str | None) -> None:
    """Raises `InvalidInput` unless such a result can be shown in this way."""
    names = view_names(result_type, format)
    if format == "json":
        problem = view and "A `view` needs the format csv, svg or png: JSON holds the whole result."
    elif not names:
        problem = f"This result has no {format.upper()} form."
    else:
        problem = unknown_name(f"{format.upper()} view", view, names) if view and view not in names else None
    if problem:
        raise InvalidInput.at("", problem)


def present(result: BaseModel, format: str, view: str | None = None) -> bytes:
    """The result as json, csv, svg or png."""
    kind = type(result)
    check_view(kind, format, view)
    if format == "json":
        return result.model_dump_json().encode()
    view = view or view_names(kind, format)[0]
    if format == "csv":
        return write_csv(_TABLES[kind][view](result))
    # Matplotlib takes half a second to load.
    from service.views.canvas import render

    return render(lambda figure: _PLOTS[kind][view](result, figure), format)
