"""Import this first, and a baseline checkout of release 0.1.0 has these modules' present names."""

import sys
from importlib import import_module
from importlib.util import find_spec

_FORMER_NAMES = {
    "algorithms.diffusion.cascade": "algorithms.cascade",
    "algorithms.runtime.work": "algorithms.work",
    "algorithms.structures.arrays": "algorithms.arrays",
    "algorithms.structures.graph": "algorithms.graph",
    "engine.properties.columns": "engine.columns",
    "engine.properties.comparables": "engine.comparable",
    "engine.properties.conditions": "engine.conditions",
}

if not find_spec("coterie.algorithms.runtime"):
    for present, former in _FORMER_NAMES.items():
        sys.modules[f"coterie.{present}"] = import_module(f"coterie.{former}")
