"""Linear DSGE models from Dynare files: `read_model`, then `solve`, `fit` or `to_pymc`."""

from .fit import DSGEFit
from .model import DSGE, read_model
from .saving import load_fit
from .solving.solution import Solution

__all__ = ["DSGE", "DSGEFit", "Solution", "load_fit", "read_model"]
