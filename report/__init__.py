"""Figures, tables and the HTML report."""

from .var_report import write_report

__all__ = ["write_report"]
