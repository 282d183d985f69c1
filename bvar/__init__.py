"""VARs: specify, `fit`, `identify`, and `compare`."""

from .comparison import Comparison, break_models, compare
from .diagnostics import lag_advice, residual_tests
from .drifting.model import DriftingVAR
from .fit import Fit
from .intervention.level_test import price_level_test
from .intervention.model import InterventionVAR
from .intervention.paper import PaperMethod
from .minnesota.model import MinnesotaVAR
from .ols import OLSVAR
from .out_of_sample import evaluate
from .saving import load_fit
from .scenario import Scenario
from .sensitivity import sensitivity
from .shocks.instrument import Instrument
from .shocks.short_run import ShortRun
from .shocks.signs import Signs
from .shocks.triangular import LongRun, Recursive
from .structural import StructuralVAR
from .volatility.model import VolatilityVAR

__all__ = [
    "OLSVAR",
    "Comparison",
    "DriftingVAR",
    "Fit",
    "Instrument",
    "InterventionVAR",
    "LongRun",
    "MinnesotaVAR",
    "PaperMethod",
    "Recursive",
    "Scenario",
    "ShortRun",
    "Signs",
    "StructuralVAR",
    "VolatilityVAR",
    "break_models",
    "compare",
    "evaluate",
    "lag_advice",
    "load_fit",
    "price_level_test",
    "residual_tests",
    "sensitivity",
]
