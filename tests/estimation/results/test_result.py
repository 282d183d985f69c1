import warnings

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from brmacro.estimation.results.result import quantiles


@given(st.integers(1, 400), st.integers(0, 40), st.sampled_from([0, 1, 9]), st.floats(0, 1), st.booleans())
def test_they_are_numpys_with_ties_gaps_and_any_order(draws, columns, decimals, missing, is_sorted):
    rng, levels = np.random.default_rng([draws, columns]), [0.5, 0, 0.05, 0.16, 0.84, 0.95, 1]
    values = rng.standard_cauchy((columns, draws)).round(decimals).T
    values = np.sort(values, axis=0) if is_sorted else values
    values[rng.random(values.shape) < missing] = np.nan
    found = quantiles(values, levels)
    assert found.shape == (len(levels), columns)
    with warnings.catch_warnings(action="ignore"):
        for column, own in zip(values.T, found.T):
            assert_allclose(own, np.nanquantile(column, levels), rtol=1e-10, atol=1e-10)
