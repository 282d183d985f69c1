"""Model comparison: Bayes factors, their sensitivity, and forecasts out of sample."""
