"""The DSGE-VAR of Del Negro and Schorfheide (2004): a VAR whose prior is a sample drawn from the DSGE."""
