"""Unconditional and conditional forecasts."""
