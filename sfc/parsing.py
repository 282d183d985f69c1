"""A model's file, as sections of parsed lines. docs/sfc.md describes the format."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from ..data.expressions.parser import Chain, Node, Number, parse
from ..errors import BrmacroError, unknown
from ..estimation.equations.macros import Line, expand, on_line
from ..translation import LANGUAGES

MOST_EQUATIONS = 1000
SECTIONS = ["parameters", "start", "equations", "hidden", "balance sheet", "flows", "growing"]
SECTIONS += ["reduced", "roots", "plausible", "domain", "experiments"]

_NAME = r"[^\W\d]\w*"
_DEFINITION = re.compile(rf"({_NAME})\s*(?:\[\s*-\s*(\d{{1,3}})\s*\])?\s*=(.*)")
_IMPLICIT = re.compile(rf"({_NAME})\s*:(.*)")
_LANGUAGE_MARK = re.compile(rf"(?:^|\|)\s*({'|'.join(LANGUAGES)}):")
_WINDOW = re.compile(r"(.*?)(?:\sfrom (\d{1,9}))?(?:\sto (\d{1,9}))?")


class Definition(NamedTuple):
    line: int
    name: str
    formula: Node
    is_implicit: bool = False
    """Whether the formula is to be made zero, rather than be the variable's value."""
    lag: int = 0


class Check(NamedTuple):
    """A formula that must be zero or, among the plausible, positive."""

    line: int
    label: str
    formula: Node


class Experiment(NamedTuple):
    changes: list[Definition]
    first: int
    last: int | None
    text: str


class Matrix(NamedTuple):
    """As it was written. The header and the rows are equally long, and start with their labels."""

    kind: str
    name: str
    header: list[str]
    rows: list[list[str]]

    @property
    def has_sum(self) -> bool:
        return self.header[-1].lower() == "sum"


class _Statement(NamedTuple):
    number: int
    text: str
    comment: str


@dataclass(eq=False)
class ModelText:
    definitions: dict[str, list[Definition]] = field(default_factory=dict)
    """By section."""
    accounting: list[Check] = field(default_factory=list)
    plausible: list[Check] = field(default_factory=list)
    growing: list[str] = field(default_factory=list)
    experiments: dict[str, Experiment] = field(default_factory=dict)
    matrices: list[Matrix] = field(default_factory=list)
    written: dict[str, list[str]] = field(default_factory=dict)
    """By section, the text of its lines."""
    meanings: dict[str, dict[str, str]] = field(default_factory=dict)
    """By parameter or variable, and then by language: the comment on the line that defines it."""

    def __getitem__(self, section: str) -> list[Definition]:
        return self.definitions.get(section, [])


def read_sections(text: str, macros: Mapping[str, float | str]) -> ModelText:
    model = ModelText()
    for heading, lines in _sections(expand(text, macros)):
        kind = heading.text.partition(":")[0].strip()
        if kind in ("balance sheet", "flows"):
            if lines:
                matrix = _matrix(heading, lines)
                model.matrices.append(matrix)
                model.accounting += _sums(matrix, heading, lines)
            continue
        for number, line, comment in lines:
            model.written.setdefault(kind, []).append(line)
            with on_line(number):
                if kind == "hidden":
                    model.accounting.append(Check(number, f"the hidden equation {line}", _difference(line)))
                elif kind == "plausible":
                    model.plausible += _inequalities(number, line)
                elif kind == "growing":
                    model.growing += line.replace(",", " ").split()
                elif kind == "experiments":
                    name, colon, changes = line.partition(":")
                    if not colon or name.strip() in model.experiments:
                        raise BrmacroError("Give each experiment its own name, like 'spending: G = 25 from 5 to 8'.")
                    model.experiments[name.strip()] = experiment(changes, number)
                else:
                    model.definitions.setdefault(kind, []).append(definition(line, number, kind))
                if kind in ("parameters", "equations") and (meaning := _by_language(comment)):
                    model.meanings[model[kind][-1].name] = meaning
                if len(model[kind]) > MOST_EQUATIONS:
                    raise BrmacroError(f"[{kind}] has over {MOST_EQUATIONS:,} lines. Use a smaller model.")
    return model


def formula(text: str) -> Node:
    return parse(re.sub(r"\[\s*([-+]?\s*\d+)\s*\]", r"(\1)", text.replace("−", "-")))


def definition(text: str, line: int, section: str) -> Definition:
    if section in ("equations", "reduced") and (found := _IMPLICIT.fullmatch(text)):
        return Definition(line, found[1], _difference(found[2]), is_implicit=True)
    if not (found := _DEFINITION.fullmatch(text.strip())) or (found[2] and section != "start"):
        other = " An equation that sets x in another way is written 'x: LEFT = RIGHT'."
        raise BrmacroError(f"Cannot read '{text[:60]}'. Write NAME = FORMULA.{other if section == 'equations' else ''}")
    return Definition(line, found[1], formula(found[3]), lag=int(found[2] or 0))


def experiment(text: str, line: int = 0) -> Experiment:
    found = _WINDOW.fullmatch(" ".join(text.split()))
    assert found is not None
    first, last = int(found[2] or 1), int(found[3]) if found[3] else None
    if not 1 <= first <= (first if last is None else last):
        raise BrmacroError(f"The periods of '{text.strip()[:60]}' must rise, from 1 on.")
    return Experiment(
        [definition(change, line, "experiments") for change in found[1].split(";")], first, last, text.strip()
    )


def _by_language(comment: str) -> dict[str, str]:
    """From 'tax rate | pt: alíquota'. Text with no mark is in whichever language is left."""
    unmarked, *marked = map(str.strip, _LANGUAGE_MARK.split(" ".join(comment.lstrip("#").split())))
    texts = dict.fromkeys(LANGUAGES, unmarked) | dict(zip(marked[::2], marked[1::2]))
    return {language: text for language, text in texts.items() if text}


def _sections(lines: list[Line]) -> list[tuple[Line, list[_Statement]]]:
    sections: list[tuple[Line, list[_Statement]]] = []
    for number, line in lines:
        text, _, comment = map(str.strip, line.partition("#"))
        if not text:
            continue
        with on_line(number):
            if text.startswith("[") and text.endswith("]"):
                kind, colon, name = text[1:-1].partition(":")
                if (kind := " ".join(kind.lower().split())) not in SECTIONS:
                    raise unknown("section", kind, SECTIONS)
                sections.append((Line(number, kind + colon + name), []))
            elif not sections:
                raise BrmacroError("This line is in no section. Start one, like [parameters] or [equations].")
            elif (body := sections[-1][1]) and body[-1].text[-1] in "+-*/(," and "|" not in body[-1].text:
                body[-1] = _Statement(body[-1].number, f"{body[-1].text[:20_000]} {text}", body[-1].comment or comment)
            else:
                body.append(_Statement(number, text, comment))
    return sections


def _difference(text: str) -> Node:
    if text.count("=") != 1:
        raise BrmacroError(f"Cannot read '{text.strip()[:60]}'. An equation has one = sign.")
    left, right = map(formula, text.split("="))
    return Chain(left, (("-", right),))


def _inequalities(line: int, text: str) -> list[Check]:
    sides = re.split("[<>]", text)
    if len(sides) < 2 or ("<" in text and ">" in text):
        raise BrmacroError(f"Cannot read '{text[:60]}'. Write a condition like '0 < u < 1' or 'r > rk'.")
    rising = [formula(side) for side in (sides if "<" in text else sides[::-1])]
    return [Check(line, text, Chain(high, (("-", low),))) for low, high in pairwise(rising)]


def _matrix(heading: Line, lines: list[_Statement]) -> Matrix:
    header, *rows = ([cell.strip() for cell in line.text.split("|")] for line in lines)
    for line, row in zip(lines[1:], rows):
        with on_line(line.number):
            if not 1 < len(row) <= len(header):
                raise BrmacroError(
                    f"This row has {len(row) - 1} cells for {len(header) - 1} columns. Separate them with |."
                )
    kind, _, name = map(str.strip, heading.text.partition(":"))
    return Matrix(kind, name, header, [row + [""] * (len(header) - len(row)) for row in rows])


def _sums(matrix: Matrix, heading: Line, lines: list[_Statement]) -> Iterator[Check]:
    """Rows and columns add up to zero. A last column called Sum gives a row another total."""
    columns: list[list[Node]] = [[] for _ in matrix.header[1:]]
    for (number, _, _), (label, *texts) in zip(lines[1:], matrix.rows):
        with on_line(number):
            cells = [formula(text or "0") for text in texts]
        for column, cell in zip(columns, cells):
            column.append(cell)
        signs = ["+"] * (len(cells) - 1) + ["-" if matrix.has_sum else "+"]
        yield Check(number, f"the row '{label}' of [{heading.text}]", Chain(Number(0.0), tuple(zip(signs, cells))))
    for label, cells in zip(matrix.header[1:], columns):
        total = Chain(Number(0.0), tuple(("+", cell) for cell in cells))
        yield Check(lines[0].number, f"the column '{label}' of [{heading.text}]", total)
