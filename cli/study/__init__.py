"""Study files: read, checked and run."""
