"""Ordering a model's equations, and solving them period by period for many draws at once."""
