"""Non-recursive short-run restrictions."""
