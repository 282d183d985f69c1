"""VARs: specify, `fit`, `identify`, and `compare`."""

from .comparison import Comparison, break_models, compare
from .diagnostics import lag_advice, residual_tests
from .fit import Fit
from .identification import Recursive
from .intervention import InterventionVAR
from .level_test import price_level_test
from .ols import OLSVAR
from .out_of_sample import evaluate
from .paper import PaperMethod
from .saving import load_fit
from .sensitivity import sensitivity
from .short_run import ShortRun
from .structural import StructuralVAR

__all__ = [
    "OLSVAR",
    "Comparison",
    "Fit",
    "InterventionVAR",
    "PaperMethod",
    "Recursive",
    "ShortRun",
    "StructuralVAR",
    "break_models",
    "compare",
    "evaluate",
    "lag_advice",
    "load_fit",
    "price_level_test",
    "residual_tests",
    "sensitivity",
]
