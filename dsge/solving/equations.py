"""A model's equations as they were written, linear or not, with their exact derivatives."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ...estimation.equations.symbolic import derivatives, rewritten
from ...estimation.equations.tape import Tape

Dated = tuple[str, int]
"""A variable or a shock, and its lead or, if negative, its lag."""
Leaf = tuple[str, int | None]
"""Or with no date: a parameter, or a value in the steady state."""


@dataclass(eq=False)
class Equations:
    """Each equation is a step of the tape: its left side less its right."""

    variables: list[str]
    """The file's own."""
    shocks: list[str]
    tape: Tape = field(default_factory=Tape)
    leaves: list[Leaf] = field(default_factory=list)
    """The tape's inputs."""
    residuals: list[int] = field(default_factory=list)
    """One for each variable, and then one for each of the `expectations`."""
    static: list[int] = field(default_factory=list)
    """Those that hold in the steady state."""
    lines: list[str] = field(default_factory=list)
    static_labels: list[str] = field(default_factory=list)
    expectations: dict[str, int] = field(default_factory=dict)
    """The variables that stand for expectations formed earlier, and what they expect."""
    closed_form: dict[str, int] = field(default_factory=dict)
    """The variables and parameters that steady_state_model computes."""
    _places: dict[Leaf, int] = field(default_factory=dict)

    def leaf(self, name: str, date: int | None) -> int:
        if (name, date) not in self._places:
            self._places[name, date] = len(self.leaves)
            self.leaves.append((name, date))
        return self.tape.input(self._places[name, date])

    def leaves_of(self, steps: Iterable[int]) -> list[Leaf]:
        return [self.leaves[place] for place in sorted(self.tape.inputs_of(steps))]

    def slopes(self, step: int) -> dict[Dated, int]:
        found = derivatives(self.tape, step, lambda place: self.leaves[place][1] is not None)
        return {(self.leaves[place][0], self.leaves[place][1] or 0): slope for place, slope in found.items()}

    @cached_property
    def jacobian(self) -> list[dict[Dated, int]]:
        return [self.slopes(step) for step in self.residuals]

    @cached_property
    def nonlinear(self) -> list[int]:
        """The equations whose derivatives move with the variables."""
        dated = (any(date is not None for _, date in self.leaves_of(row.values())) for row in self.jacobian)
        return [i for i, is_nonlinear in enumerate(dated) if is_nonlinear]

    @cached_property
    def needs_steady_state(self) -> bool:
        """Whether the model cannot be written as a linear one without it."""
        wanted = {name for name, date in self.leaves_of(self.residuals) if date is None} - set(self.closed_form)
        has_own_equations = not set(self.static) <= set(self.residuals)
        return bool(self.nonlinear or wanted & set(self.variables) or has_own_equations)

    @property
    def unsolved(self) -> list[str]:
        """The variables whose steady state has no closed form."""
        return [name for name in self.variables if name not in self.closed_form]


class AtRest:
    """The equations with all the dates of each variable at one value, on a tape of their own.

    Its `inputs` are some of the parameters and variables. The others follow steady_state_model, or have their `values`.
    """

    def __init__(self, equations: Equations, inputs: Sequence[str], values: Mapping[str, float]) -> None:
        self.equations, self.tape = equations, Tape()
        self.point = {name: self.tape.number(value) for name, value in values.items()}
        self.point |= {name: self.tape.input(place) for place, name in enumerate(inputs)}
        self.point |= dict(zip(equations.closed_form, self.steps(list(equations.closed_form.values()))))
        for name, expected in equations.expectations.items():
            (self.point[name],) = self.steps([expected])
        self.residuals = self.steps(equations.static)

    def steps(self, steps: Sequence[int]) -> list[int]:
        leaves = self.equations.leaves
        return rewritten(self.equations.tape, steps, self.tape, lambda place: self.point[leaves[place][0]])

    def slopes(self, rows: Sequence[int], first: int = 0) -> list[tuple[int, int, int]]:
        """The row, column and step of the Jacobian of those residuals, in the inputs from the `first` on."""
        found = (derivatives(self.tape, self.residuals[row], lambda place: place >= first) for row in rows)
        return [(i, place - first, step) for i, row in enumerate(found) for place, step in row.items()]
