"""The VAR with drifting coefficients."""
