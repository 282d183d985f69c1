"""What no model owns: the dynamic linear model, and the results of any linear system."""

from .dlm import DLM
from .evaluation import Evaluation
from .progress import show_progress
from .results import Difference, Forecast, Responses, VarianceShares
from .variance import UnknownVariance

__all__ = [
    "DLM",
    "Difference",
    "Evaluation",
    "Forecast",
    "Responses",
    "UnknownVariance",
    "VarianceShares",
    "show_progress",
]
