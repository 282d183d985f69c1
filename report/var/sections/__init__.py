"""The sections of a VAR's report."""
