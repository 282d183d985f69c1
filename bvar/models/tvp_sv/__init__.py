"""The VAR with drifting coefficients and stochastic volatility."""
