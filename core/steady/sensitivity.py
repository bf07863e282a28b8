"""How a steady state moves with each parameter: dx/dp = -J^-1 df/dp, from exact derivatives."""

import numpy as np

from core.arrays import finite_list
from core.formulas.derivative import gradients
from core.model.field import VectorField
from core.model.observe import Observer
from core.model.tissue import Tissue, bind
from core.steady.solve import TissueSteadyState
from schemas.faults import InvalidInput


class Sensitivities:
    def __init__(self, tissue: Tissue, steady_states: int) -> None:
        values = steady_states * len(tissue.parameters) * len(tissue.states)
        if values > tissue.limits.max_output_values:
            subject = f"The sensitivities would be {values:,} numbers"
            raise InvalidInput.at("/sensitivities", tissue.limits.exceeded("max_output_values", subject))
        self._tissue = tissue
        self._field = VectorField(tissue)
        column = {name: index for index, name in enumerate(tissue.parameters)}
        entries = [
            (process, column[variable.name], derivative)
            for process, gradient in enumerate(gradients(p.formula for p in self._field.processes))
            for variable, derivative in gradient.items()
            if variable.name in column
        ]
        self._processes = [process for process, _, _ in entries]
        self._columns = [parameter for _, parameter, _ in entries]
        derivatives = bind([derivative for _, _, derivative in entries], tissue.parameters)
        self._derivatives = Observer(derivatives, len(tissue.states))

    def of(self, state: TissueSteadyState) -> dict[str, dict[str, float | None]] | None:
        """None where the Jacobian is singular or not finite, so that the state does not move smoothly."""
        tissue, field, densities = self._tissue, self._field, state.densities
        spectra = [part.spectrum for part in state.parts.values()]
        if not state.isolated:
            return None
        if any(s.eigenvalues is None or (np.abs(s.eigenvalues) <= s.zero_within).any() for s in spectra):
            return None
        cells = field.cells(densities)[self._processes]
        fluxes = np.where(cells == 0, 0.0, cells * self._derivatives(densities))
        by_parameter = np.zeros((len(tissue.parameters), len(densities)))
        np.add.at(by_parameter, self._columns, (field.changes[:, self._processes] * fluxes).T)
        jacobian = field.jacobian(densities)
        if not np.isfinite(jacobian).all() or not np.linalg.slogdet(jacobian)[0]:
            return None
        shifts = -np.linalg.solve(jacobian, by_parameter.T).T + 0.0
        shifts[np.isin(list(tissue.parameters), list(tissue.model.stage_parameters))] = np.nan
        return {
            name: dict(zip(tissue.species, finite_list(tissue.fold(row)), strict=True))
            for name, row in zip(tissue.parameters, shifts, strict=True)
        }
