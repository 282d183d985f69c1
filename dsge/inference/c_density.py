"""The log density behind a C pointer. Code that PyTensor compiles then calls the cached kernel, and does not compile a
copy of it, which would take half a minute for every model."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numba import carray, types

from ...estimation.runtime.compiled import c_function
from ..solving.system import System
from .likelihood import Arguments, Observations, log_density

_ARRAYS, _WHOLE_ARRAYS = 13, 9


def packed(arguments: Arguments, kind: int) -> tuple[np.ndarray, np.ndarray]:
    """The arguments of `log_density` as whole numbers, which start with each array's end, and as floats."""
    (codes, numbers, *structure), (y, rows, observed), inputs, places, priors = arguments
    wholes, floats = [codes, *structure, rows, observed, places], [numbers, y, inputs, priors]
    ends = _ARRAYS + 2 + np.cumsum([0, *(array.size for array in wholes)]), np.cumsum([array.size for array in floats])
    header = np.r_[ends[0], ends[1], kind]
    return np.concatenate([header, *map(np.ravel, wholes)]).astype(np.int64), np.concatenate([*map(np.ravel, floats)])


@cache
def density_pointer() -> Any:
    """Of (wholes, floats, point, out). It writes the gradient to `out`, and then the value."""
    return c_function(_density, types.void(types.CPointer(types.int64), *[types.CPointer(types.float64)] * 3))


def _density(wholes: Any, floats: Any, point: Any, out: Any) -> None:
    e = carray(wholes, _ARRAYS + 2)
    w, f = carray(wholes, e[_WHOLE_ARRAYS]), carray(floats, e[_ARRAYS])
    shocks, places, observed = round((e[3] - e[2]) ** 0.5), w[e[8] : e[9]], w[e[7] : e[8]]
    codes, cells, covariance = (
        w[e[0] : e[1]].reshape(-1, 3),
        w[e[1] : e[2]].reshape(-1, 3),
        w[e[2] : e[3]].reshape(shocks, shocks),
    )
    system = System(codes, f[: e[10]], cells, covariance, w[e[3] : e[4]], w[e[4] : e[5]], w[e[5] : e[6]])
    data = Observations(f[e[10] : e[11]].reshape(-1, len(observed)), w[e[6] : e[7]], observed)
    priors, count = f[e[12] : e[13]].reshape((e[13] - e[12]) // 11, 11), len(places)
    value, gradient = log_density(
        carray(point, count), system, data, f[e[11] : e[12]], places, priors, e[14], count > 0
    )
    for i in range(count):
        out[i] = gradient[i]
    out[count] = value
