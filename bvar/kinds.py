"""The names by which studies and saved fits refer to models and identification schemes."""

from .identification.heteroskedasticity.scheme import Heteroskedasticity
from .identification.instrument import Instrument
from .identification.scheme import Scheme
from .identification.short_run.own_shocks import OwnShocks
from .identification.short_run.scheme import ShortRun
from .identification.sign_restrictions.scheme import SignRestrictions
from .identification.triangular import LongRun, Recursive
from .model import Model
from .models.drifting.model import DriftingVAR
from .models.intervention.model import InterventionVAR
from .models.local_projection.model import LocalProjection
from .models.minnesota.model import MinnesotaVAR
from .models.ols import OLSVAR
from .models.structural.model import ShortRunVAR
from .models.tvp_sv.model import VolatilityVAR

MODELS: dict[str, type[Model]] = {
    "ols": OLSVAR,
    "minnesota": MinnesotaVAR,
    "intervention": InterventionVAR,
    "structural": ShortRunVAR,
    "drifting": DriftingVAR,
    "tvp_sv": VolatilityVAR,
    "local_projection": LocalProjection,
}
SCHEMES: dict[str, type[Scheme]] = {
    "recursive": Recursive,
    "short_run": ShortRun,
    "structural": OwnShocks,
    "long_run": LongRun,
    "sign": SignRestrictions,
    "instrument": Instrument,
    "heteroskedasticity": Heteroskedasticity,
}
