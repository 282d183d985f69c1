"""Identification: from the residuals of any VAR to its shocks."""
