"""DSGE models from Dynare files: `read_model`, then `solve`, `fit` or `to_pymc`."""

from .fit import DSGEFit
from .loading import load_fit
from .model import DSGE, read_model
from .solving.solution import Solution

__all__ = ["DSGE", "DSGEFit", "Solution", "load_fit", "read_model"]
