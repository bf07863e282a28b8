"""What interventions have set, where some of them last only for a `duration`."""

from collections.abc import Mapping
from typing import Any, Generic, TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class InForce(Generic[Key, Value]):
    """Each key has the value of the latest intervention that has not ended. A lasting one never ends.

    Interventions go by their index. One that acts again replaces its own earlier values.
    """

    def __init__(self, lasting: Mapping[Key, Value] | None = None) -> None:
        self.lasting: dict[Key, Value] = dict(lasting or {})
        # In the order in which they began.
        self._temporary: dict[int, dict[Key, Value]] = {}

    @property
    def values(self) -> dict[Key, Value]:
        values = dict(self.lasting)
        for own in self._temporary.values():
            values |= own
        return values

    def begin(self, intervention: int, values: Mapping[Key, Value], duration: float | None) -> None:
        if duration is not None:
            self.end(intervention)
            self._temporary[intervention] = dict(values)
            return
        self.lasting |= values
        for own in self._temporary.values():
            for key in own.keys() & values.keys():
                del own[key]

    def end(self, intervention: int) -> None:
        self._temporary.pop(intervention, None)

    def saved(self) -> list[Any]:
        """As pairs, since JSON's keys are text."""
        temporary = [(index, list(own.items())) for index, own in self._temporary.items()]
        return [list(self.lasting.items()), temporary]

    def restore(self, state: list[Any]) -> None:
        lasting, temporary = state
        self.lasting, self._temporary = dict(lasting), {index: dict(own) for index, own in temporary}
