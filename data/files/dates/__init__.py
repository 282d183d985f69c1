"""From dates as people write them to periods."""
