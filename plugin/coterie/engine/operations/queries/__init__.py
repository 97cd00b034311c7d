"""A module for each family of queries: its options, operations, index kind and `warm_up`."""

import importlib
import pkgutil
from types import ModuleType


def load_all() -> list[ModuleType]:
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    return [importlib.import_module(f"{__name__}.{name}") for name in names]
