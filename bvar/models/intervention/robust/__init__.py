"""The VAR with interventions under Student-t shocks and stochastic volatility, by Gibbs sampling."""
