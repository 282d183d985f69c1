"""What the package tells its user: errors that they can mend, and notices that they should read."""

from __future__ import annotations

import difflib
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

MOST_LISTED = 12


class BrmacroError(ValueError):
    """A fault in the data, the model or the request. The message gives its cause and a remedy.

    Examples
    --------
    >>> import brmacro
    >>> try:
    ...     brmacro.OLSVAR(lags=0)
    ... except brmacro.BrmacroError as error:
    ...     print(error)
    'lags' in OLSVAR is 0. It should be greater than or equal to 1.
    """


class UnknownName(BrmacroError):
    kind = name = ""


class Notice(UserWarning):
    """A Python warning of something that was assumed, skipped or is doubtful. Fits keep theirs in `notices`.

    Parameters
    ----------
    en, pt : str
        The text in English and in Portuguese. Both are kept as attributes.

    Examples
    --------
    >>> import warnings
    >>> import brmacro
    >>> with warnings.catch_warnings(action="ignore", category=brmacro.Notice):
    ...     series = brmacro.load_series("brazil-monthly")
    """

    def __init__(self, en: str, pt: str) -> None:
        super().__init__(en, pt)
        self.en = en
        self.pt = pt

    def __str__(self) -> str:
        return self.en

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Notice) and self.args == other.args

    def __hash__(self) -> int:
        return hash(self.args)

    def about(self, subject: str) -> Notice:
        """Say what the notice concerns.

        Parameters
        ----------
        subject : str
            A name, such as that of a series or a model.

        Returns
        -------
        Notice
            With the name before both texts.
        """
        return Notice(f"{subject}: {self.en}", f"{subject}: {self.pt}")


_collector: ContextVar[list[Notice] | None] = ContextVar("collector", default=None)


def notify(*notices: Notice) -> None:
    """Hand notices to the enclosing `collect_notices`, or else issue them as Python warnings."""
    collected = _collector.get()
    for notice in notices:
        if collected is None:
            warnings.warn(notice, stacklevel=3)
        elif notice not in collected:
            collected.append(notice)


@contextmanager
def collect_notices() -> Iterator[list[Notice]]:
    collected: list[Notice] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)


def one_line(text: str) -> str:
    """`text` with a space for each character that a terminal would obey rather than show."""
    return "".join(character if character.isprintable() else " " for character in text)


def listed(items: Iterable[object], most: int = MOST_LISTED) -> str:
    texts = [str(item) for item in items]
    rest = f", … (+{len(texts) - most})" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def quoted(names: Iterable[object], most: int = MOST_LISTED) -> str:
    return listed((f"'{name}'" for name in names), most)


def suggestion(name: str, known: Iterable[object]) -> str:
    """The remedy for a misspelt name: its nearest match, then the choices."""
    choices = [str(choice) for choice in known]
    folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(name.casefold()[:200], folded, n=1)
    guess = f"Did you mean '{folded[near[0]]}'? " if near else ""
    return f"{guess}The choices are {quoted(choices, 20)}." if choices else "There are none to choose from."


def unknown(kind: str, name: str, known: Iterable[object], where: str = "") -> BrmacroError:
    place = f" in {where}" if where else ""
    error = UnknownName(f"Unknown {kind} '{name}'{place}. {suggestion(name, known)}")
    error.kind, error.name = kind, name
    return error


def require_known(kind: str, names: Iterable[str], known: Collection[object], where: str = "") -> None:
    """Raise the error for the first of `names` that is not among the `known`."""
    for name in names:
        if name not in known:
            raise unknown(kind, name, known, where)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
