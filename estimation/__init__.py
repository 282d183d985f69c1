"""What no model owns: the dynamic linear model, the results of any linear system, and where long work runs."""

from .cluster import dask_workers
from .dated_results import ConditionalForecast, Counterfactual, Forecast, History, Paths
from .dlm import DLM
from .evaluation import Evaluation
from .journal import resumable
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
    "dask_workers",
    "resumable",
    "show_progress",
]
