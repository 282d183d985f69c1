"""What a VAR's report shows, computed once."""
