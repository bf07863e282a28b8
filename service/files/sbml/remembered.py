"""Takes back the interventions that an export spelt with several events, or with one that does nothing.

Such a file remembers them in a mark. It may have been edited since, so they count only if they give its
events again.
"""

import json
from collections.abc import Sequence
from typing import Any

import libsbml

from schemas.simulation import Intervention
from service.files.sbml.marks import as_mark, marked, marked_text


def remembering(steps: Sequence[Intervention]) -> dict[str, str]:
    """The attributes of the model's mark."""
    if not any(step.duration or step.after is not None or step.only_watches for step in steps):
        return {}
    written = [step.model_dump(mode="json", exclude_defaults=True) for step in steps]
    return {"interventions": as_mark(json.dumps(written, separators=(",", ":")))}


def remembered(model: Any) -> Any:
    """As they were written, and unchecked. None if there are none."""
    try:
        return json.loads(marked_text(model, "interventions"))
    except (ValueError, RecursionError):
        return None


def remove_events(model: Any) -> None:
    """With the parameters that only they need."""
    model.getListOfEvents().clear()
    for id in [part.getId() for part in model.parameters if marked(part, "helper")]:
        model.removeParameter(id)


def have_same_events(model: Any, other: Any) -> bool:
    return _events_of(model) == _events_of(other)


def _events_of(model: Any) -> list[object]:
    def formula(element: Any) -> str | None:
        return libsbml.formulaToL3String(element.getMath()) if element and element.isSetMath() else None

    found: list[object] = [(own.getId(), own.getValue()) for own in model.parameters if marked(own, "helper")]
    for event in model.events:
        trigger = event.getTrigger()
        found += [formula(part) for part in (trigger, event.getDelay(), event.getPriority())]
        found += [trigger and (trigger.getInitialValue(), trigger.getPersistent())]
        found += [event.getUseValuesFromTriggerTime()]
        found += [(own.getVariable(), formula(own)) for own in event.event_assignments]
    return found
