"""Reports: one HTML page with its figures and tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..lazy import import_on_use

if TYPE_CHECKING:
    from .dsge.writing import write_dsge_report
    from .var.writing import write_report

__all__ = ["write_dsge_report", "write_report"]


def __getattr__(name: str) -> Any:
    # Each family's report imports its models, which the others' commands should not wait for.
    return import_on_use(__name__, name, {"write_dsge_report": ".dsge.writing", "write_report": ".var.writing"})


def __dir__() -> list[str]:
    return __all__
