"""The names by which studies and saved fits refer to models and identification schemes."""

from .drifting.model import DriftingVAR
from .intervention.model import InterventionVAR
from .minnesota.model import MinnesotaVAR
from .model import Model
from .ols import OLSVAR
from .shocks.instrument import Instrument
from .shocks.scheme import Scheme
from .shocks.short_run import ShortRun
from .shocks.signs import Signs
from .shocks.triangular import LongRun, Recursive
from .volatility.model import VolatilityVAR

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
    "sign": Signs,
    "instrument": Instrument,
}
