"""What a command says when it is mistyped, fails or is interrupted. This module must stay quick to import."""

from __future__ import annotations

import sys
from typing import Any

import typer
from typer.core import TyperGroup

from ..errors import BrmacroError, UnknownName
from .terminal import tell, worded

_UsageError: Any = typer.BadParameter.__base__  # click's, which some versions of typer carry inside them


class Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt as interruption:
            plain = (
                "Interrupted. Earlier results are as they were, and the same command takes up from any tasks that "
                "were finished."
            )
            tell(worded(getattr(interruption, "__notes__", [plain])[-1]), sys.stderr)
            raise
        except _UsageError as error:
            message = error.format_message()
            if "extra argument" in message:
                remedy = "Separate the items of a list with commas and no spaces, like --vars ipca,selic."
                raise BrmacroError(f"{message}. {remedy}") from None
            if "\n" not in message and worded(message) != message:
                raise BrmacroError(message) from None
            raise


def tell_error(error: BrmacroError | MemoryError) -> None:
    if isinstance(error, MemoryError):
        error = BrmacroError(
            "The machine ran out of memory. Ask for fewer draws, lags or variables, or a shorter horizon."
        )
    tell(worded(f"Error: {error}{_panel_that_has(error)}"), sys.stderr)


def language_asked(arguments: list[str]) -> str:
    """Read before the command line is, whose own errors are then in that language."""
    pairs = [
        word.partition("=")[::2] if "=" in word else (word, after)
        for word, after in zip(arguments, [*arguments[1:], ""])
    ]
    return dict(pairs).get("--lang", "en")


def _panel_that_has(error: BrmacroError) -> str:
    if not isinstance(error, UnknownName) or error.kind != "series":
        return ""
    from ..data.sources import builtin_panels

    panels = [name for name, panel in builtin_panels().items() if error.name.casefold() in panel["series"]]
    return f" '{error.name}' is in the built-in panel {panels[0]}." if panels else ""
