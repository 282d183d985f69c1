"""What every VAR is made of: a sample, regressors, and posterior draws at each date."""
