"""The opening sentences of a VAR's report, computed from its results."""
