"""The report of a VAR."""
