"""The result classes that every model returns."""
