"""Peers from PyPI, which a benchmark does without where they are not installed."""

import importlib
from typing import Any


def peer_package(name: str) -> Any:
    """The imported module, or None."""
    try:
        return importlib.import_module(name)
    except ImportError:
        print(f"Without {name}: install it with `pip install --editable '.[dev,bench]'`.\n")
        return None
