"""A stock-flow model as it was written: its parameters, equations and matrices."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ...sfc.model_file import ModelFile
from ...sfc.parsing import Matrix
from ..frame.language import Language
from ..frame.meanings import explained_table
from ..frame.page import Block, Folded, Paragraph
from ..frame.table import Table


def specification(
    file: ModelFile, meanings: Mapping[str, str], regions: Mapping[str, str], say: Language
) -> Iterator[Block]:
    rows = [[name, str(value)] for name, value in file.macros.items()]
    rows += [[name, say.significant(value, 6)] for name, value in file.parameters.items()]
    yield explained_table("parameters", say("dsge.values"), say.columns("parameter value"), rows, meanings, say)
    yield Folded(say("sfc.fold_equations"), list(_equations(file, meanings, say)))
    if reduced := file.sections.written.get("reduced"):
        rows = [[_typeset(text)] for text in reduced]
        table = Table("reduced_system", say("sfc.reduced"), say.columns("equation"), rows)
        yield Folded(say("sfc.fold_reduced"), [table])
    for matrix in file.sections.matrices:
        yield _matrix(matrix, regions, say)


def _equations(file: ModelFile, meanings: Mapping[str, str], say: Language) -> Iterator[Block]:
    definitions, written = file.sections["equations"], file.sections.written
    rows = [[_typeset(text), meanings.get(own.name, "")] for own, text in zip(definitions, written["equations"])]
    columns = 2 if any(meaning for _, meaning in rows) else 1
    yield Paragraph(say("sfc.notation"))
    caption = say("sfc.implicit") if any(own.is_implicit for own in definitions) else ""
    header = [say("column.equation"), say("sfc.determines")]
    yield Table("equations", caption, header[:columns], [row[:columns] for row in rows], columns)
    if hidden := written.get("hidden"):
        yield Table("hidden_equations", say("sfc.hidden"), [say("sfc.identity")], [[_typeset(text)] for text in hidden])
    for block in file.program.blocks:
        yield Paragraph(say("sfc.block", names=", ".join([*block.torn, *block.others]), torn=", ".join(block.torn)))


def _matrix(matrix: Matrix, regions: Mapping[str, str], say: Language) -> Folded:
    kind = matrix.kind.replace(" ", "_")
    header = list(map(say.label, matrix.header))
    if matrix.has_sum:
        header[-1] = say("sfc.sum")
    rows = [[say.label(label), *map(_typeset, cells)] for label, *cells in matrix.rows]
    caption = f"{say(f'sfc.signs_of_{kind}')} {say('sfc.adds_to_sum' if matrix.has_sum else 'sfc.adds_to_zero')}"
    title = say(f"sfc.fold_{kind}") + (f": {regions.get(matrix.name, matrix.name)}" if matrix.name else "")
    table = Table(f"{kind}_{matrix.name}" if matrix.name else kind, caption, header, rows, text_columns=len(header))
    return Folded(title, [table])


def _typeset(formula: str) -> str:
    """A true minus keeps a line from breaking inside a lag, and the spaces let it break at a product."""
    return " ".join(formula.replace("**", "^").replace("*", " · ").replace("-", "−").split())
