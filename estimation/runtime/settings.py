"""Frozen, checked settings. A model, a scheme or a section of a study is one, in Python and in TOML alike."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from inspect import Parameter, Signature
from typing import TYPE_CHECKING, Annotated, Any, Self, get_type_hints

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError
from pydantic.fields import FieldInfo

from ...data.periods import EVENTS, UNKNOWN, as_dates, as_word, parse_date
from ...errors import BrmacroError, quoted, require_known, unknown

_EXPECTED = {
    "bool": "true or false",
    "dict": "a table of names and values",
    "float": "a number",
    "model": "a table of names and values",
    "int": "a whole number",
    "string": "text, in quotes",
    "tuple": "a list, in square brackets",
}


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _not_boolean(value: Any) -> Any:
    return str(value).lower() if isinstance(value, bool) else value


def _date_text(date: Any) -> str:
    return as_word(date) if as_word(date) in EVENTS else str(parse_date(date, "value"))


def _date_or_unknown(date: Any) -> str:
    try:
        return UNKNOWN if as_word(date) == UNKNOWN else _date_text(date)
    except BrmacroError as error:
        raise BrmacroError(f"{error} To have it found from the data, write {UNKNOWN}.") from None


DateText = Annotated[str, BeforeValidator(_date_text)]
Dates = Annotated[tuple[DateText, ...], BeforeValidator(as_dates)]
DatesOrUnknown = Annotated[tuple[Annotated[str, BeforeValidator(_date_or_unknown)], ...], BeforeValidator(as_dates)]
Texts = Annotated[tuple[str, ...], BeforeValidator(lambda texts: [texts] if isinstance(texts, str) else texts)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Real = Annotated[float, BeforeValidator(_not_boolean)]


class Settings(BaseModel):
    """Keyword arguments that are checked once and never change. Errors name the key at fault."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    if not TYPE_CHECKING:  # type checkers keep the signature that the fields give

        def __init__(self, /, *unnamed: Any, **values: Any) -> None:
            if unnamed:
                names = quoted(key for key in type(self).model_fields if key != "kind")
                data = " The data go to its `fit`." if hasattr(self, "fit") else ""
                raise BrmacroError(f"{type(self).__name__} takes its arguments by name: {names}.{data}")
            self._validate(values, type(self).__name__)

        @classmethod
        def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
            """Show the fields to `help` and to editors. pydantic would read the signature of our `__init__`."""

            def __init__(self: Settings, /, *unnamed: Any, **values: Any) -> None:
                Settings.__init__(self, *unnamed, **values)

            fields = list(map(_parameter, cls.model_fields.items()))
            __init__.__signature__ = Signature([Parameter("self", Parameter.POSITIONAL_ONLY), *fields])
            cls.__init__, cls.__signature__ = __init__, Signature(fields)

    def __dir__(self) -> list[str]:
        """For tab completion: our names, without pydantic's."""
        return [name for name in super().__dir__() if name.startswith("__") or not hasattr(BaseModel, name)]

    @classmethod
    def from_table(cls, table: Any, where: str) -> Self:
        """Make the settings from a dict, such as a table of a study file.

        Parameters
        ----------
        table : mapping
            The arguments, by name.
        where : str
            What to call the table in error messages.

        Returns
        -------
        Settings
            An instance of this class.
        """
        if not isinstance(table, Mapping):
            raise BrmacroError(f"{where} should be a table of names and values, not {table!r}.")
        settings = cls.__new__(cls)
        settings._validate(dict(table), where)
        return settings

    def to_table(self) -> dict[str, Any]:
        """The settings as a dict that `from_table` and study files take.

        Returns
        -------
        dict
            The arguments by name, without those that are None.
        """
        return self.model_dump(mode="json", exclude_none=True)

    def _validate(self, values: dict[str, Any], where: str) -> None:
        require_known("key", values, type(self).model_fields, where)
        try:
            BaseModel.__init__(self, **values)
        except ValidationError as error:
            raise BrmacroError(_explain(error.errors()[0], where)) from None


def _parameter(item: tuple[str, FieldInfo]) -> Parameter:
    name, field = item
    default = Parameter.empty if field.is_required() else field.get_default(call_default_factory=True)
    plain_type = get_type_hints(type("Field", (), {"__annotations__": {name: field.annotation}}))[name]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=plain_type)


def table_of(settings: type[Settings], key: str) -> BeforeValidator:
    """The validator of a field that is a table of its own, so that its errors name it."""
    return BeforeValidator(
        lambda table: table if isinstance(table, settings) else settings.from_table(table, f"[{key}]")
    )


def tables_of(settings: type[Settings], key: str) -> BeforeValidator:
    def read(tables: Any) -> Any:
        return (
            {name: settings.from_table(table, f"[{key}.{name}]") for name, table in tables.items()}
            if isinstance(tables, Mapping)
            else tables
        )

    return BeforeValidator(read)


def of_kind(kinds: Mapping[str, type[Settings]], table: Any, where: str, default: str | None = None) -> Any:
    """The settings of whichever class the table's `kind` names."""
    if not isinstance(table, Mapping):
        raise BrmacroError(f"{where} should be a table of names and values, not {table!r}.")
    kind = table.get("kind", default)
    if kind is None:
        raise BrmacroError(f"{where} has no key 'kind'. Add one of: {', '.join(kinds)}.")
    if not isinstance(kind, str) or kind not in kinds:
        raise unknown("kind", str(kind), kinds, where)
    for key in table.keys() - kinds[kind].model_fields.keys():
        if owners := [name for name, settings in kinds.items() if key in settings.model_fields]:
            raise BrmacroError(
                f"Unknown key '{key}' in {where}, whose kind is '{kind}'. Remove it, or set kind to {quoted(owners)}."
            )
    return kinds[kind].from_table(table, where)


def _explain(error: Mapping[str, Any], where: str) -> str:
    key = ".".join(part for part in error["loc"] if isinstance(part, str) and part != "[key]")
    place = f"'{key}' in {where}" if key else where
    if error["type"] == "missing":
        return f"{where} has no key '{key}'. Add it."
    if error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
        return cause if f"[{key}" in cause else f"{place}: {cause}"
    expected = _EXPECTED.get(error["type"].split("_")[0])
    remedy = f"It should be {expected}" if expected else error["msg"].replace("Input", "It")
    return f"{place} is {repr(error['input'])[:80]}. {remedy}."
