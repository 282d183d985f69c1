"""The report of a DSGE model."""
