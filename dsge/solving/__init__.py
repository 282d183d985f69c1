"""The rational-expectations solution."""
