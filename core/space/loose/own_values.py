"""The values that interventions give to parameters and to what they freeze, site by site.

The rule of `InForce` holds in each site: the latest intervention that has not ended there gives the value.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.formulas.expression import Expression
from core.space.loose.layout import UNUSED, Layout
from core.space.loose.rules import Rules

# Where an intervention is in force, and the values that it gave there.
_Layer = tuple[Bools, Floats]


class SiteValues:
    """A variable has an array with a value for each site if it is local, and otherwise with just one."""

    def __init__(self, rules: Rules, parameters: Mapping[str, float], sites: int) -> None:
        self._columns = {variable: column for column, variable in enumerate(rules.variables)}
        self._lasting = [
            np.full(
                sites if column < len(rules.local) else 1,
                parameters.get(variable.name, 0.0),
                dtype=np.float64,
            )
            for variable, column in self._columns.items()
        ]
        # By intervention, in the order in which they began, and by column.
        self._temporary: dict[int, dict[int, _Layer]] = {}

    def at(self, variable: Expression, sites: Ints, *, lasting: bool = False) -> Floats:
        """With `lasting`, as if no temporary intervention were in force."""
        column = self._columns[variable]
        values = self._lasting[column] if lasting else self._present(column)
        return values[sites] if len(values) > 1 else values

    def _present(self, column: int) -> Floats:
        values = self._lasting[column]
        for layers in self._temporary.values():
            if column in layers:
                values = np.where(*layers[column], values)
        return values

    def begin(
        self, intervention: int, variable: Expression, sites: Ints, values: Floats | float, is_temporary: bool
    ) -> None:
        column = self._columns[variable]
        size = len(self._lasting[column])
        places = sites if size > 1 else slice(1)
        if is_temporary:
            layer = np.zeros(size, dtype=np.bool_), np.zeros(size)
            layer[0][places], layer[1][places] = True, values
            self._temporary.setdefault(intervention, {})[column] = layer
            return
        self._lasting[column][places] = values
        for layers in self._temporary.values():
            if column in layers:
                layers[column][0][places] = False

    def end(self, intervention: int) -> None:
        self._temporary.pop(intervention, None)

    def write(self, layout: Layout) -> None:
        """Shows the present values to the kernels."""
        network, watch, shown = layout.network, layout.watch, layout.values
        layout.memos["key"] = UNUSED
        for column in range(len(self._lasting)):
            values = self._present(column)
            shown.lows[column], shown.highs[column] = values.min(), values.max()
            if column < shown.local.shape[1]:
                shown.local[:, column] = values
            network.registers[len(network.inputs) + 1 + column] = values[0]
            register = len(watch.watched) + 1 + column
            watch.registers[register] = watch.lows[register] = watch.highs[register] = values[0]

    def saved(self) -> dict[str, Any]:
        state: dict[str, Any] = {f"lasting {column}": values for column, values in enumerate(self._lasting)}
        state["temporary"] = [(index, list(layers)) for index, layers in self._temporary.items()]
        for index, layers in self._temporary.items():
            for column, layer in layers.items():
                state[f"where {index} {column}"], state[f"values {index} {column}"] = layer
        return state

    def restore(self, state: Mapping[str, Any]) -> None:
        self._lasting = [state[f"lasting {column}"] for column in range(len(self._lasting))]
        self._temporary = {
            index: {own: (state[f"where {index} {own}"], state[f"values {index} {own}"]) for own in columns}
            for index, columns in state["temporary"]
        }
