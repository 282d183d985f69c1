"""Kalman filters and smoothers, and the dynamic linear model."""
