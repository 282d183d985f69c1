"""Stock-flow consistent models from text files, and formulas of growth under the balance of payments."""

from . import growth
from .model import SFC, read_model
from .stability import StabilityMap

__all__ = ["SFC", "StabilityMap", "growth", "read_model"]
