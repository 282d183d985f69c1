"""The names by which studies and saved fits refer to models and identification schemes."""

from .identification.heteroskedasticity.scheme import Heteroskedasticity
from .identification.instrument import Instrument
from .identification.scheme import Scheme
from .identification.short_run.scheme import ShortRun
from .identification.sign_restrictions.scheme import SignRestrictions
from .identification.triangular import LongRun, Recursive
from .model import Model
from .models.drifting.model import DriftingVAR
from .models.intervention.model import InterventionVAR
from .models.minnesota.model import MinnesotaVAR
from .models.ols import OLSVAR
from .models.tvp_sv.model import VolatilityVAR

MODELS: dict[str, type[Model]] = {
    "ols": OLSVAR,
    "minnesota": MinnesotaVAR,
    "intervention": InterventionVAR,
    "drifting": DriftingVAR,
    "tvp_sv": VolatilityVAR,
}
SCHEMES: dict[str, type[Scheme]] = {
    "recursive": Recursive,
    "short_run": ShortRun,
    "long_run": LongRun,
    "sign": SignRestrictions,
    "instrument": Instrument,
    "heteroskedasticity": Heteroskedasticity,
}
