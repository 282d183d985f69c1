"""Shocks with fat tails and stochastic volatility."""
