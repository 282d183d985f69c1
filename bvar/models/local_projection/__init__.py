"""Impulse responses by a regression for each horizon."""
