"""What no model owns: the dynamic linear model, the results of any linear system, and where long work runs."""

from .results.evaluation import Evaluation
from .results.impulse_responses import Difference, Responses, VarianceShares
from .results.paths import ConditionalForecast, Counterfactual, Forecast, History, Paths
from .runtime.cluster import dask_workers
from .runtime.journal import resumable
from .runtime.progress import show_progress
from .statespace.dlm import DLM
from .statespace.unknown_variance import UnknownVariance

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
