"""The names by which studies and saved fits refer to models and identification schemes."""

from .identification import Recursive, Scheme
from .intervention import InterventionVAR
from .model import Model
from .ols import OLSVAR
from .short_run import ShortRun

MODELS: dict[str, type[Model]] = {"ols": OLSVAR, "intervention": InterventionVAR}
SCHEMES: dict[str, type[Scheme]] = {"recursive": Recursive, "short_run": ShortRun}
