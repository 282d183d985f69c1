"""What no model owns: the dynamic linear model, the results of any linear system, and where long work runs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..lazy import import_on_use

if TYPE_CHECKING:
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
_HOMES = {
    "Difference": ".results.differences",
    "Evaluation": ".results.evaluation",
    "ImpulseResponses": ".results.impulse_responses",
    "VarianceDecomposition": ".results.impulse_responses",
    "ConditionalForecast": ".results.paths",
    "Counterfactual": ".results.paths",
    "Forecast": ".results.paths",
    "HistoricalDecomposition": ".results.paths",
    "Paths": ".results.paths",
    "ResponseRatio": ".results.ratios",
    "dask_workers": ".runtime.cluster",
    "resumable": ".runtime.journal",
    "show_progress": ".runtime.progress",
    "DLM": ".statespace.dlm",
    "UnknownVariance": ".statespace.unknown_variance",
}
_FIRST_NAMES = {
    "Responses": "ImpulseResponses",
    "VarianceShares": "VarianceDecomposition",
    "History": "HistoricalDecomposition",
}


def __getattr__(name: str) -> Any:
    # A command finds a mistyped name with a few light modules of this folder, before it imports the rest.
    return import_on_use(__name__, _FIRST_NAMES.get(name, name), _HOMES)


def __dir__() -> list[str]:
    return __all__
