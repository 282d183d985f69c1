"""The way to PyMC and back: a model to sample, priors of the user's own, and fits from their draws."""
