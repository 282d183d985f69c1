"""Names of a package that are imported when they are first used, so that importing it is quick."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from importlib import import_module
from typing import Any


def import_on_use(package: str, name: str, homes: Mapping[str, str]) -> Any:
    """A package's `__getattr__`. `homes` gives the module that defines each name, relative to the package."""
    if name not in homes:
        raise AttributeError(f"module '{package}' has no attribute '{name}'", name=name, obj=sys.modules[package])
    return getattr(import_module(homes[name], package), name)
