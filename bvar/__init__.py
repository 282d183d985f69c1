"""VARs: specify, `fit`, `identify`, and `compare`."""

from .comparison import Comparison, break_models, compare
from .diagnostics import lag_advice, residual_tests
from .fit import Fit
from .identification import Recursive
from .intervention import InterventionVAR
from .ols import OLSVAR
from .saving import load_fit
from .short_run import ShortRun
from .structural import StructuralVAR

__all__ = [
    "OLSVAR",
    "Comparison",
    "Fit",
    "InterventionVAR",
    "Recursive",
    "ShortRun",
    "StructuralVAR",
    "break_models",
    "compare",
    "lag_advice",
    "load_fit",
    "residual_tests",
]
