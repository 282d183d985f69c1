"""What a variable measures, and the units in which economists quote it."""
