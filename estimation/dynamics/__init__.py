"""A linear system run forward, freely or under conditions."""
