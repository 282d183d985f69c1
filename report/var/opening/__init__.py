"""A VAR report's first page: one sentence, one figure and one table that answer the question asked."""
