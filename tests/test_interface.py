"""A line of stored/interface.txt may gain an optional argument at its end. None may go, or change otherwise."""

import inspect
import re
from pathlib import Path

import interface

ROOT = Path(__file__).resolve().parents[1]


def test_the_public_names_are_those_that_were_released():
    released = (ROOT / "tests" / "stored" / "interface.txt").read_text(encoding="utf-8").splitlines()
    assert sorted(interface.lines()) == sorted(released)


def test_each_has_a_docstring_and_an_example():
    manual = "\n".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    examples = " ".join(re.findall(r"^```\w.*?^```$", manual, re.MULTILINE | re.DOTALL))
    public = dict(interface.exported())
    assert [name for name in public if not re.search(rf"\b{name.split('.')[-1]}\b", examples)] == []
    assert [name for name, value in public.items() if not value.__doc__ or re.match(r"\w+\(", value.__doc__)] == []
    classes = tuple(f"{name}." for name, value in public.items() if inspect.isclass(value))
    members = {re.match(r"\w+\.\w+\.(\w+)", line)[1] for line in interface.lines() if line.startswith(classes)}
    assert sorted(member for member in members if not re.search(rf"[`.]{member}\b", manual)) == []
