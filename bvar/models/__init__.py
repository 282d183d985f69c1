"""The kinds of VAR, each with its prior and its estimator."""
