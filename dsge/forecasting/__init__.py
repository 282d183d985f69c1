"""Forecasts of an estimated DSGE or DSGE-VAR: plain, under scenarios, and out of sample."""
