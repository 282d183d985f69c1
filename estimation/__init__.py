"""What no model owns: the dynamic linear model, and the results of any linear system."""

from .dated_results import ConditionalForecast, Forecast, Paths
from .dlm import DLM
from .evaluation import Evaluation
from .progress import show_progress
from .results import Difference, Responses, VarianceShares
from .variance import UnknownVariance

__all__ = [
    "DLM",
    "ConditionalForecast",
    "Difference",
    "Evaluation",
    "Forecast",
    "Paths",
    "Responses",
    "UnknownVariance",
    "VarianceShares",
    "show_progress",
]
