"""The likelihood and the posterior."""
