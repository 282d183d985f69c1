"""A hook of MkDocs that writes the API reference from the docstrings of the public names."""

import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from typing import Any

MODULES = ["data", "data.transforms", "bvar", "estimation", "dsge", "sfc", "sfc.growth", "report"]
_HEADING = re.compile(r"^([A-Z][\w ]+)\n-{3,}\n", re.MULTILINE)
_ENTRY = re.compile(r"^(\S.*)\n((?:    .*\n?)+)", re.MULTILINE)
_LISTS = ("Parameters", "Attributes", "Returns", "Raises")


def on_files(files: Any, config: Any) -> Any:
    from mkdocs.structure.files import File

    for name in MODULES:
        files.append(File.generated(config, f"api/{name}.md", content=module_page(name)))
    return files


def module_page(name: str) -> str:
    module = importlib.import_module(f"brmacro.{name}")
    parts = [f"# brmacro.{name}", as_markdown(module)]
    for public, value in public_names(module):
        parts += [f"## {public}", _call(public, value), as_markdown(value)]
        for member, own in public_members(value) if inspect.isclass(value) else ():
            parts += [f"### {public}.{member}", _call(member, own), as_markdown(own)]
    return "\n\n".join(filter(None, parts))


def public_names(module: Any) -> Iterator[tuple[str, Any]]:
    """The exported functions and classes, each under its own name and not under an alias."""
    for name in sorted(module.__all__, key=str.lower):
        value = getattr(module, name)
        if callable(value) and value.__name__ == name:
            yield name, value


def public_members(kind: type) -> Iterator[tuple[str, Any]]:
    """The methods and properties that the package defines for a class, inherited ones included."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("brmacro.")]
    for name in sorted({name for base in ours for name in vars(base) if not name.startswith("_")}):
        value = getattr(kind, name, None)
        if inspect.isroutine(value) or isinstance(value, property | cached_property):
            yield name, value


def sections(value: Any) -> dict[str, str]:
    """A NumPy-style docstring's text by heading. What comes before the first heading is under ""."""
    description, *rest = _HEADING.split(inspect.getdoc(value) or "")
    return {"": description, **dict(zip(rest[::2], rest[1::2]))}


def entries(text: str) -> list[tuple[str, str, str]]:
    """The name, the type and the description of each item of a section that is a list."""
    found = [(heading.partition(" : "), " ".join(body.split())) for heading, body in _ENTRY.findall(text)]
    return [(name, kind, description) for (name, _, kind), description in found]


def as_markdown(value: Any) -> str:
    parts = []
    for heading, text in sections(value).items():
        if heading in _LISTS:
            text = "\n".join(
                f"- `{name}`{f' ({kind})' if kind else ''}: {description}" for name, kind, description in entries(text)
            )
        elif heading == "Examples":
            text = f"```pycon\n{text.strip()}\n```"
        parts += [f"**{heading}**", text] if heading else [text]
    return "\n\n".join(part.strip("\n") for part in parts)


def _call(name: str, value: Any) -> str:
    """How it is called. Properties are not, and nor are classes that users only receive."""
    if not callable(value) or (inspect.isclass(value) and "Parameters" not in sections(value)):
        return ""
    parameters = [p for p in inspect.signature(value).parameters.values() if p.name != "self"]
    signature = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
    return f"```python\n{textwrap.fill(f'{name}{signature}', 100, subsequent_indent='    ')}\n```"
