"""Reading the blocks that hold formulas of the model: model, steady_state_model and observation_trends."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence

from ...data.expressions.parser import Call, Name, Node
from ...errors import BrmacroError, quoted, unknown
from ...estimation.equations.macros import Line, Located, file_of_line, line_in, on_line
from ...estimation.equations.symbolic import rewritten
from ...estimation.equations.tape import ADD, DIVIDE, MULTIPLY, SUBTRACT
from ..solving.equations import Equations
from ..solving.linearisation import require_room
from .declarations import Declarations
from .formulas import MOST_SHIFT, Formulas, definition, fields, parse_formula, shift_of, sides
from .statements import Statement

_TAGS = re.compile(r"""\s*\[((?:'[^']*'|"[^"]*"|[^\]'"])*+)\]""")
_NAME_TAG = re.compile(r"""\bname\s*=\s*(['"])(.*?)\1""")
_OPTIONS = {"linear", "use_dll", "block", "bytecode", "cutoff", "mfs", "no_static", "parallel_local_files"}
_OPTIONS |= {"differentiate_forward_vars", "balanced_growth_test_tol", "static_mfs"}


class ModelReader:
    """Reads the `statements`, after any `formulas` of the steady state that come from a MATLAB file."""

    def __init__(self, declared: Declarations, statements: Sequence[Statement], formulas: Sequence[Line] = ()) -> None:
        self.declared = declared
        self.equations = Equations(declared.of_kind("variable"), declared.of_kind("shock"))
        self.observation_trends: dict[str, int] = {}
        self.unread: dict[str, int] = {}
        """The lines of the `formulas` that cannot be read, by the name that they would set."""
        self._tape, self._line = self.equations.tape, 0
        self._locals: dict[str, int] = {}
        self._steady: dict[str, int] = {}
        self._expected: dict[tuple[int, int], str] = {}
        self._trends: dict[str, int] = {}
        self._expectation_lines: list[str] = []
        self._formulas = Formulas(self._tape, lambda name: self._dated(name, 0), self._special_call)
        require_room(max(len(self.equations.variables), len(self.equations.shocks)))
        for name in sorted(declared.trends, key=lambda name: declared.kinds[name] != "trend"):
            with on_line(declared.trends[name].line):
                self._trends[name] = self._formulas.step(parse_formula(declared.trends[name].formula))
        for line, text in formulas:
            name = definition(text)[0]
            try:
                self._steady_value(text)
                self.unread.pop(name, None)
            except BrmacroError:
                self._steady.pop(name, None)
                self.unread[name] = line
        readers = {"steady_state_model": self._steady_value, "model": self._equation, "observation_trends": self._slope}
        for statement in (statement for statement in statements if statement.keyword in readers):
            _check_options(statement)
            for self._line, text in statement.body:
                with on_line(self._line):
                    readers[statement.keyword](text)
        self._finish([statement for statement in statements if statement.keyword == "model"])

    def _finish(self, blocks: Sequence[Statement]) -> None:
        equations = self.equations
        if not blocks or not equations.variables:
            raise BrmacroError("there is no model. Declare 'var', and write the equations between 'model;' and 'end;'.")
        counts = {len(equations.residuals), len(equations.static)} - {len(equations.variables)}
        equations.closed_form = {name: step for name, step in self._steady.items() if name in self.declared.kinds}
        for name, expected in equations.expectations.items():
            equations.residuals.append(self._tape.apply(SUBTRACT, expected, equations.leaf(name, 0)))
        equations.lines += self._expectation_lines
        held = {name for row in equations.jacobian for name, _ in row}
        if (idle := [name for name in equations.variables if name not in held]) or counts:
            which = f" No equation holds {quoted(idle)}." if idle else ""
            with on_line(blocks[0].line):
                raise BrmacroError(
                    f"The model has {min(counts, default=len(equations.variables))} equations for "
                    f"{len(equations.variables)} variables.{which} Give each variable one equation, or remove it "
                    "from 'var'."
                )
        if equations.nonlinear and any("linear" in block.text.lower() for block in blocks):
            raise Located(
                f"line {equations.lines[equations.nonlinear[0]]}: This equation is not linear in the variables, though "
                "the block says so. Correct it, or write 'model;' to have it linearised."
            )

    def _dated(self, name: str, date: int) -> int:
        kind, tape = self.declared.kinds.get(name), self._tape
        if name in self._locals:
            return self._shifted(self._locals[name], date)
        if kind is None:
            hint = unknown("name", name, [*self.declared.kinds, *self._locals])
            raise BrmacroError(
                f"'{name}' is not declared. Add it to var, varexo or parameters. {str(hint).partition('. ')[2]}"
            )
        if kind == "parameter":
            return self.equations.leaf(name, None)
        if kind == "trend":
            return self._trend(name, date)
        date -= name in self.declared.predetermined
        if name not in self._trends:
            return self.equations.leaf(name, date)
        deflator = self._at(date).step(parse_formula(self.declared.trends[name].formula))
        return tape.apply(
            ADD if self.declared.trends[name].is_log else MULTIPLY, self.equations.leaf(name, date), deflator
        )

    def _at(self, date: int) -> Formulas:
        """For a deflator, which holds trends and plain variables."""

        def look_up(name: str) -> int:
            is_plain = self.declared.kinds.get(name) in ("variable", "shock")
            return self.equations.leaf(name, date) if is_plain else self._dated(name, date)

        def lagged(call: Call) -> int | None:
            if call.function not in self.declared.kinds or len(call.arguments) != 1:
                return None
            return self._at(date + shift_of(call.arguments[0], call)).step(Name(call.function))

        return Formulas(self._tape, look_up, lagged)

    def _trend(self, name: str, date: int) -> int:
        """Its level at that date, against today's, which divides out of a model with balanced growth."""
        is_log, tape = self.declared.trends[name].is_log, self._tape
        forward, back, level = (ADD, SUBTRACT, tape.zero) if is_log else (MULTIPLY, DIVIDE, tape.one)
        if date and name not in self._trends:
            raise BrmacroError(f"The growth of '{name}' depends on a trend. Write it with stationary variables.")
        for step in range(min(date, 0) + 1, max(date, 0) + 1):
            level = tape.apply(forward if date > 0 else back, level, self._shifted(self._trends[name], step))
        return level

    def _special_call(self, call: Call) -> int | None:
        name, arguments = call.function, call.arguments
        if (name in self.declared.kinds or name in self._locals) and len(arguments) == 1:
            return self._dated(name, shift_of(arguments[0], call))
        match name.lower(), arguments:
            case "steady_state", (operand,):
                return self._redated(self._formulas.step(operand), lambda _: None)
            case "diff", (operand,):
                step = self._formulas.step(operand)
                return self._tape.apply(SUBTRACT, step, self._shifted(step, -1))
            case "expectation", (formed, operand):
                return self._expectation(operand, shift_of(formed, call))
        return None

    def _expectation(self, operand: Node, formed: int) -> int:
        formed = min(formed, 0)  # what will be expected later is what is expected now
        step, expectations = self._formulas.step(operand), self.equations.expectations
        if formed and (step, formed) not in self._expected:
            self._expected[step, formed] = name = f"#E{len(expectations)}"
            expectations[name] = self._shifted(step, -formed)
            self._expectation_lines.append(str(self._line))
            require_room(len(expectations) + len(self.equations.variables))
        return self.equations.leaf(self._expected[step, formed], formed) if formed else step

    def _shifted(self, step: int, shift: int) -> int:
        def moved(date: int) -> int:
            if abs(date + shift) > 2 * MOST_SHIFT:
                raise BrmacroError(f"The leads or lags add up to over {2 * MOST_SHIFT}. Shorten them.")
            return date + shift

        return self._redated(step, moved) if shift else step

    def _redated(self, step: int, new_date: Callable[[int], int | None]) -> int:
        def leaf(place: int) -> int:
            name, date = self.equations.leaves[place]
            return self.equations.leaf(name, None if date is None else new_date(date))

        return rewritten(self._tape, [step], self._tape, leaf)[0]

    def _undated(self, name: str) -> int:
        return self._redated(self._dated(name, 0), lambda _: None)

    def _steady_value(self, text: str) -> None:
        """A variable that cannot be read is searched for, and others may follow it. A parameter may not."""

        def look_up(name: str) -> int:
            if self.declared.kinds.get(name) != "variable":
                self._require_read(name)
            if name == "pi" and name not in self.declared.kinds and name not in self._steady:
                return self._tape.number(math.pi)
            return self._steady[name] if name in self._steady else self._undated(name)

        name, formula = definition(text)
        if self.declared.kinds.get(name) == "shock":
            raise BrmacroError(f"'{name}' is a shock, so its mean is not computed here. Give it in initval.")
        step = Formulas(self._tape, look_up).step(parse_formula(formula))
        if self.unread and self.declared.kinds.get(name) == "parameter":
            for source, _ in self.equations.leaves_of([step]):
                self._require_read(source)
        self._steady[name] = step

    def _require_read(self, name: str) -> None:
        if name in self.unread:
            raise BrmacroError(
                f"'{name}' would come from the MATLAB code on line {self.unread[name]}, which is not run."
            )

    def _slope(self, text: str) -> None:
        if not (found := re.fullmatch(r"\s*(\w+)\s*(\(.*\))\s*", text, re.DOTALL)):
            raise BrmacroError("Write an observable and its slope, like 'y (growth);'.")
        slope = Formulas(self._tape, self._undated).step(parse_formula(found[2]))
        self.observation_trends[self.declared.require(found[1], "variable")] = slope

    def _equation(self, text: str) -> None:
        tags, equations = "", self.equations
        while found := _TAGS.match(text):
            tags, text = f"{tags} {found[1]}", text[found.end() :]
            below = found[0].count("\n") + text[: len(text) - len(text.lstrip())].count("\n")
            if refused := _tag_names(found[1]) & {"mcp", "bind", "relax"}:
                raise BrmacroError(
                    f"The tag '{min(refused)}' is an occasionally binding constraint, and those are not supported. "
                    "Remove it."
                )
            self._line = line_in(file_of_line(self._line), self._line + below)
        with on_line(self._line):
            if "⟂" in text or "_|_" in text:
                raise BrmacroError(
                    "This is an occasionally binding constraint, and those are not supported. Remove it."
                )
            if text.lstrip().startswith("#"):
                name, formula = definition(text.lstrip()[1:])
                if name in self.declared.kinds or name in self._locals:
                    raise BrmacroError(f"'{name}' is already defined. Give this local definition another name.")
                self._locals[name] = self._formulas.step(parse_formula(formula))
                return
            if len(both := sides(text)) > 2:
                raise BrmacroError("This equation has two = signs. Is its semicolon missing?")
            left, right = (self._formulas.step(parse_formula(side)) for side in [*both, "0"][:2])
            require_room(len(equations.residuals))
        residual, named = self._tape.apply(SUBTRACT, left, right), _NAME_TAG.search(tags)
        if "static" not in _tag_names(tags):
            equations.residuals.append(residual)
            equations.lines.append(str(self._line))
        if "dynamic" not in _tag_names(tags):
            equations.static.append(residual)
            equations.static_labels.append(f"{self._line} [{named[2][:60]}]" if named else str(self._line))


def _check_options(statement: Statement) -> None:
    names = {option.partition("=")[0].strip() for option in fields(statement.text.lower().strip("()"))}
    if others := names - _OPTIONS - {""}:
        with on_line(statement.line):
            raise BrmacroError(f"'{min(others)[:40]}' is not an option of '{statement.keyword}' here. Remove it.")


def _tag_names(tags: str) -> set[str]:
    return set(re.findall(r"\w+", re.sub(r"""'[^']*'|"[^"]*"|=""", " ", tags)))
