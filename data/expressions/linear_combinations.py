"""Linear combinations of variables, such as 'c - p', as weights."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...errors import BrmacroError, unknown
from .parser import Chain, Name, Negative, Node, Number, parse


def linear_weights(text: str, variables: Sequence[str], where: str) -> np.ndarray:
    """The weight of each of `variables` in `text`. `where` names the setting for error messages."""
    names = list(variables)
    if text in names:
        return np.eye(len(names))[names.index(text)]

    def refuse(reason: str) -> BrmacroError:
        return BrmacroError(f"'{text}' in {where} {reason}. Write a weighted sum, like 'c - p' or '0.5 * c'.")

    # Each subtree becomes its weights followed by a constant.
    def affine(node: Node) -> np.ndarray:
        terms = np.zeros(len(names) + 1)
        match node:
            case Number(value):
                terms[-1] = value
            case Name(name):
                if name not in names:
                    raise unknown("variable", name, names, where)
                terms[names.index(name)] = 1.0
            case Negative(operand):
                terms = -affine(operand)
            case Chain(first, rest):
                terms = affine(first)
                for operator, operand in rest:
                    terms = combine(terms, operator, affine(operand))
            case _:
                raise refuse("is not linear in the variables")
        return terms

    def combine(left: np.ndarray, operator: str, right: np.ndarray) -> np.ndarray:
        if operator in "+-":
            return left + right if operator == "+" else left - right
        if operator in "*/" and not right[:-1].any():
            return left * right[-1] if operator == "*" else left / right[-1]
        if operator == "*" and not left[:-1].any():
            return right * left[-1]
        raise refuse("is not linear in the variables")

    with np.errstate(all="ignore"):
        terms = affine(parse(text))
    if not np.isfinite(terms).all():
        raise refuse("has a weight that is not finite")
    if terms[-1] != 0:
        raise refuse("adds a constant")
    if not terms.any():
        raise refuse("is zero")
    return terms[:-1]


def uses_only(text: str, kept: Sequence[str], variables: Sequence[str], where: str = "the study") -> bool:
    weights = linear_weights(text, variables, where)
    return all(name in kept for name, weight in zip(variables, weights) if weight)
