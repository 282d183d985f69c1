"""VARs: specify, `fit`, `identify`, and `compare`."""

from .comparison.bayes_factors import Comparison, break_models, compare
from .comparison.out_of_sample import evaluate
from .comparison.sensitivity import sensitivity
from .diagnostics import lag_advice, residual_tests
from .fit import Fit
from .forecasting.scenario import Scenario
from .identification.heteroskedasticity.scheme import Heteroskedasticity
from .identification.instrument import Instrument
from .identification.short_run.own_shocks import OwnShocks
from .identification.short_run.scheme import ShortRun
from .identification.sign_restrictions.scheme import SignRestrictions
from .identification.triangular import LongRun, Recursive
from .loading import load_fit
from .models.drifting.model import DriftingVAR
from .models.intervention.model import InterventionVAR
from .models.intervention.paper.method import PaperMethod
from .models.intervention.price_level_test import price_level_test
from .models.local_projection.model import LocalProjection
from .models.minnesota.model import MinnesotaVAR
from .models.ols import OLSVAR
from .models.structural.model import ShortRunVAR
from .models.tvp_sv.model import VolatilityVAR
from .structural_var import StructuralVAR

Signs = SignRestrictions  # its name in the first release

__all__ = [
    "OLSVAR",
    "Comparison",
    "DriftingVAR",
    "Fit",
    "Heteroskedasticity",
    "Instrument",
    "InterventionVAR",
    "LocalProjection",
    "LongRun",
    "MinnesotaVAR",
    "OwnShocks",
    "PaperMethod",
    "Recursive",
    "Scenario",
    "ShortRun",
    "ShortRunVAR",
    "SignRestrictions",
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
