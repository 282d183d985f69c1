"""Reading Dynare's language for linear models. Nothing in a file is ever run."""
