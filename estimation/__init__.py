"""What no model owns: the dynamic linear model, the results of any linear system, and where long work runs."""

from .results.differences import Difference
from .results.evaluation import Evaluation
from .results.impulse_responses import ImpulseResponses, VarianceDecomposition
from .results.paths import ConditionalForecast, Counterfactual, Forecast, HistoricalDecomposition, Paths
from .results.ratios import ResponseRatio
from .runtime.cluster import dask_workers
from .runtime.journal import resumable
from .runtime.progress import show_progress
from .statespace.dlm import DLM
from .statespace.unknown_variance import UnknownVariance

# The names of the first release.
Responses, VarianceShares, History = ImpulseResponses, VarianceDecomposition, HistoricalDecomposition

__all__ = [
    "DLM",
    "ConditionalForecast",
    "Counterfactual",
    "Difference",
    "Evaluation",
    "Forecast",
    "HistoricalDecomposition",
    "History",
    "ImpulseResponses",
    "Paths",
    "ResponseRatio",
    "Responses",
    "UnknownVariance",
    "VarianceDecomposition",
    "VarianceShares",
    "dask_workers",
    "resumable",
    "show_progress",
]
