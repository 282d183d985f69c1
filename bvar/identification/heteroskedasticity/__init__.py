"""Identification by heteroskedasticity."""
