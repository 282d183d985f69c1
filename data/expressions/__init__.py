"""Arithmetic expressions over series: parsed, resolved and computed, never passed to `eval`."""
