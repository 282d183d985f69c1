"""Runs every example as printed: a page's blocks in order, in an empty folder, with downloads from a local server."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from fake_services import patched_in
from matplotlib import pyplot

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def run_line(line, command):
    program, *arguments = shlex.split(line, comments=True)
    if program == "make":
        assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text(encoding="utf-8")
        return ""
    assert program == "brmacro"
    target = arguments[-1] if ">" in arguments else None
    status, out, err = command(*(arguments[:-2] if target else arguments))
    assert status == 0, f"{line}\n{err}"
    if target:
        Path(target).write_text(out, encoding="utf-8")
    return out


def without_numbers(text):
    """Draws differ between versions of NumPy, so a quoted output is held to its words."""
    return re.sub(r"[−-]?\d[\d.]*", "#", text)


def test_the_notebook_is_its_page():
    page, write = ROOT / "docs" / "dsge-pymc.md", runpy.run_path(str(ROOT / "scripts" / "notebook.py"))["notebook"]
    assert page.with_suffix(".ipynb").read_text(encoding="utf-8") == write(page.read_text(encoding="utf-8"))


def test_recipes_are_short():
    blocks = BLOCK.findall((ROOT / "docs" / "recipes.md").read_text(encoding="utf-8"))
    for language, longest in {"toml": 15, "python": 6}.items():
        lengths = [code.count("\n") for kind, _, code in blocks if kind == language]
        assert len(lengths) == 3 and max(lengths) <= longest


@pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_examples_run_and_links_lead_somewhere(page, command, monkeypatch):
    text, names, printed = page.read_text(encoding="utf-8"), {}, ""
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]

    pyplot.switch_backend("agg")
    with patched_in(monkeypatch):
        for language, file_name, code in BLOCK.findall(text):
            if file_name:
                Path(file_name).write_text(code, encoding="utf-8")
            elif language == "python":
                exec(code, names)
            else:
                assert language == "sh", "a block that nothing runs"
                for line in code.splitlines():
                    printed += run_line(line, command)
    pyplot.close("all")
    for quoted in re.findall(r"^> (.+)", text, re.MULTILINE):
        assert without_numbers(quoted) in without_numbers(printed)
