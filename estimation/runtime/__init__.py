"""Compiling, running in parallel, resuming and storing."""
