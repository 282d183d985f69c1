"""Reports: one HTML page with its figures and tables."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .dsge.writing import write_dsge_report
    from .var_report import write_report

__all__ = ["write_dsge_report", "write_report"]
_MODULES = {"write_dsge_report": ".dsge.writing", "write_report": ".var_report"}


def __getattr__(name: str) -> Any:
    """Each family's report imports its models, which the others' commands should not wait for."""
    if name not in _MODULES:
        raise AttributeError(name)
    return getattr(import_module(_MODULES[name], __name__), name)
