"""What a user may say about a file when its content leaves a doubt."""

from __future__ import annotations

from dataclasses import dataclass, fields

from ...errors import BrmacroError, quoted

FREQUENCIES = {"annual": "Y", "quarterly": "Q", "monthly": "M", "weekly": "W", "daily": "D"}
_CHOICES = {"decimal": (".", ","), "date_order": ("dmy", "mdy"), "frequency": tuple(FREQUENCIES)}


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a command flag, a `[data]` key and a keyword. None leaves it to the file."""

    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    frequency: str | None = None
    header_row: int | None = None
    date_column: str | None = None
    first_date: str | None = None

    def __post_init__(self) -> None:
        if self.header_row is not None and (type(self.header_row) is not int or self.header_row < 1):
            raise BrmacroError(f"The option header_row is {self.header_row!r}. Give the row's number, from 1.")
        if self.date_column and self.first_date:
            raise BrmacroError("The options date_column and first_date both give the dates. Keep one.")
        for field in (field for field in fields(self) if field.name != "header_row"):
            value = getattr(self, field.name)
            choices = _CHOICES.get(field.name)
            if value is not None and choices and value not in choices:
                raise BrmacroError(f"The option {field.name} is {value!r}. Use one of {quoted(choices)}.")
            if value is not None and not isinstance(value, str):
                raise BrmacroError(f"The option {field.name} is {value!r}. Give it as text, in quotes.")
        if self.encoding is not None:
            check_encoding(self.encoding)


def check_encoding(encoding: str) -> None:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise BrmacroError(
            f"Unknown encoding {encoding!r}. Use a name such as 'utf-8', 'utf-16' or 'cp1252'."
        ) from None


def spelled(option: str, *values: str) -> str:
    """An option as messages name it, for the command line and for studies and Python alike."""
    flags = " or ".join(f"--{option.replace('_', '-')} {_for_shell(value)}" for value in values)
    return f"{flags} ({option} in a study or in Python)"


def _for_shell(value: str) -> str:
    return value if value.replace("-", "").isalnum() else f'"{value}"'
