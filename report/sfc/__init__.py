"""The reports of a stock-flow model."""
