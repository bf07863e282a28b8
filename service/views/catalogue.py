"""The tables and plots of each kind of result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from pydantic import BaseModel

from service.discovery import modules_in
from service.views.table import Table


@dataclass(frozen=True)
class Views:
    """By the names that `view` takes. The first is the default."""

    result: type[BaseModel]
    tables: Mapping[str, Callable[[Any], Table]] = field(default_factory=dict)
    # Each draws a result into a Matplotlib figure.
    plots: Mapping[str, Callable[[Any, Any], None]] = field(default_factory=dict)


@cache
def views_of(result: type[BaseModel]) -> Views:
    listed = (views for module in modules_in("service.views.results") for views in module.VIEWS)
    return next((views for views in listed if views.result is result), Views(result))
