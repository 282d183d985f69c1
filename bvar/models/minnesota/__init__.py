"""The conjugate VAR with a Minnesota prior."""
