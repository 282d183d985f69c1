"""The order in which equations are solved."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components


class Block(NamedTuple):
    """Simultaneous equations. Newton's method guesses the `torn` variables. The `others` then follow, in order."""

    torn: list[str]
    others: list[str]


def blocks_of(needs: Mapping[str, Collection[str]], implicit: Collection[str]) -> list[Block]:
    """Order the equations in simultaneous blocks.

    `needs` are the variables of the same period in each variable's equation.
    """
    groups = _loops(needs, list(needs))
    group_of = {name: number for number, group in enumerate(groups) for name in group}
    graph = {
        number: {group_of[n] for name in group for n in needs[name]} - {number} for number, group in enumerate(groups)
    }
    return [_torn(groups[number], needs, implicit) for number in TopologicalSorter(graph).static_order()]


def _loops(needs: Mapping[str, Collection[str]], names: list[str]) -> list[list[str]]:
    """The strongly connected groups among `names`."""
    places, links = {name: i for i, name in enumerate(names)}, np.zeros((len(names), len(names)), bool)
    for name in names:
        links[places[name], [places[other] for other in needs[name] if other in places]] = True
    groups: dict[int, list[str]] = {}
    for name, label in zip(names, connected_components(links, connection="strong")[1] if names else ()):
        groups.setdefault(label, []).append(name)
    return list(groups.values())


def _torn(group: list[str], needs: Mapping[str, Collection[str]], implicit: Collection[str]) -> Block:
    torn = [name for name in group if name in implicit or name in needs[name]]
    while loops := [loop for loop in _loops(needs, [name for name in group if name not in torn]) if len(loop) > 1]:
        for loop in loops:  # the variable that most paths run through
            inside = {name: set(loop).intersection(needs[name]) for name in loop}
            torn.append(max(loop, key=lambda name: len(inside[name]) * sum(name in own for own in inside.values())))
    rest = {
        name: [other for other in needs[name] if other in group and other not in torn]
        for name in group
        if name not in torn
    }
    return Block(torn, list(TopologicalSorter(rest).static_order()))
