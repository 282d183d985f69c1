"""What no model owns: the dynamic linear model, and the results of any linear system."""

from .dated_results import ConditionalForecast, Counterfactual, Forecast, History, Paths
from .dlm import DLM
from .evaluation import Evaluation
from .progress import show_progress
from .results import Difference, Responses, VarianceShares
from .variance import UnknownVariance

__all__ = [
    "DLM",
    "ConditionalForecast",
    "Counterfactual",
    "Difference",
    "Evaluation",
    "Forecast",
    "History",
    "Paths",
    "Responses",
    "UnknownVariance",
    "VarianceShares",
    "show_progress",
]
