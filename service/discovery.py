"""Questions, routes and commands register by being a module in their package."""

import pkgutil
from importlib import import_module
from types import ModuleType


def module_names(package: str) -> list[str]:
    found = pkgutil.iter_modules(import_module(package).__path__)
    return [module.name for module in found if not module.name.startswith("_")]


def modules_in(package: str) -> list[ModuleType]:
    return [import_module(f"{package}.{name}") for name in module_names(package)]
