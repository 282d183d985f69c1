"""Nested tables, arrays and numbers as JSON and bare arrays. Unlike a pickle, that can be read back safely."""

from __future__ import annotations

import dataclasses
import hashlib
import io
import json
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from types import FunctionType, MethodType
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import Notice

_SOURCES = (
    "*.py",
    "*/text/*.toml",
    "data/**/*.py",
    "estimation/**/*.py",
    "bvar/**/*.py",
    "dsge/**/*.py",
    "sfc/**/*.py",
)

_REBUILD: dict[str, Callable[..., Any]] = {
    "tuple": lambda *items: items,
    "list": lambda *items: list(items),
    "dict": lambda *pairs: dict(pairs),
    "scalar": lambda array: array[()],
    "objects": lambda items, shape: np.array(items, object).reshape(shape),
    "notice": Notice,
    "periods": lambda ordinals, frequency, name: pd.PeriodIndex.from_ordinals(ordinals, freq=frequency, name=name),
    "index": lambda values, dtype, name: pd.Index(values, dtype, name=name),
    "series": lambda values, index, name: pd.Series(values.array, index, name=name),
    "frame": lambda columns, index: pd.DataFrame({c.name: c.array for c in columns}, index),
    "dataset": xr.Dataset,
}


def pack(value: Any) -> bytes:
    arrays: list[np.ndarray] = []
    tree, content = json.dumps(_flatten(value, arrays, _parts_of_data)), io.BytesIO()
    np.savez(content, *arrays, tree=np.frombuffer(tree.encode(), np.uint8))
    return content.getvalue()


def unpack(content: bytes) -> Any:
    def rebuild(node: Any) -> Any:
        if not isinstance(node, list):
            return node
        return arrays[f"arr_{node[1]}"] if node[0] == "array" else _REBUILD[node[0]](*map(rebuild, node[1:]))

    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        return rebuild(json.loads(arrays["tree"].tobytes()))


def fingerprint(value: Any) -> str:
    """A hash of a value.

    The same in every process. It also takes settings, functions, and the compared fields of dataclasses.
    """
    arrays: list[np.ndarray] = []
    digest = hashlib.sha256(json.dumps(_flatten(value, arrays, _parts_of_anything)).encode())
    for array in arrays:
        digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()[:32]


@cache
def source_stamp() -> str:
    """A hash of the package's source, since two commits can share a version number."""
    root = Path(__file__).parents[2]
    paths = sorted((path for pattern in _SOURCES for path in root.glob(pattern)), key=Path.as_posix)
    return fingerprint([path.read_text(encoding="utf-8") for path in paths])


def _flatten(value: Any, arrays: list[np.ndarray], parts_of: Callable[[Any], tuple]) -> Any:
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, np.ndarray) and value.dtype != object:
        arrays.append(value)
        return ["array", len(arrays) - 1]
    kind, *parts = parts_of(value)
    return [kind, *(_flatten(part, arrays, parts_of) for part in parts)]


def _parts_of_data(value: Any) -> tuple:
    match value:
        case np.generic():
            return "scalar", np.asarray(value)
        case np.ndarray():
            return "objects", value.ravel().tolist(), value.shape
        case Notice():
            return "notice", *value.args
        case pd.PeriodIndex():
            return "periods", value.asi8, value.freqstr, value.name
        case pd.Index():
            return "index", value.to_numpy(), str(value.dtype), value.name
        case pd.Series():
            return "series", pd.Index(value.array), value.index, value.name
        case pd.DataFrame():
            return "frame", [pd.Index(column) for _, column in value.items()], value.index
        case xr.Dataset():
            groups = ({name: (x.dims, x.to_numpy()) for name, x in group.items()} for group in (value, value.coords))
            return "dataset", *groups, value.attrs
        case Mapping():
            return "dict", *value.items()
        case tuple():
            return "tuple", *value
        case list():
            return "list", *value
    raise TypeError(f"{type(value)} is not plain data")


def _parts_of_anything(value: Any) -> tuple:
    name = f"{type(value).__module__}.{type(value).__qualname__}"
    match value:
        case partial():
            return name, value.func, value.args, value.keywords
        case MethodType():
            return name, value.__func__, value.__self__
        case FunctionType() if not value.__closure__:
            return name, value.__module__, value.__qualname__
        case np.random.Generator():
            return name, value.bit_generator.state, repr(value.bit_generator.seed_seq)
        case set():
            return name, *sorted(value)
        case pd.Period():
            return name, value.ordinal, value.freqstr
        case _ if dataclasses.is_dataclass(value):
            return name, *(getattr(value, field.name) for field in dataclasses.fields(value) if field.compare)
        case _ if hasattr(value, "model_dump"):
            return name, value.model_dump()
    return _parts_of_data(value)
