"""The VAR with interventions: its default estimator, and the paper's."""
