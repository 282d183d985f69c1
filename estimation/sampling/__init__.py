"""Posterior simulation and marginal likelihoods."""
