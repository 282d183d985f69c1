"""The structural VAR whose short-run pattern is part of its likelihood."""
