"""Every public name has a NumPy-style docstring that matches its signature, and an example that runs."""

import doctest
import importlib
import inspect

import pytest
from api_reference import MODULES, as_markdown, entries, module_page, public_members, public_names, sections
from matplotlib import pyplot

import brmacro

NAMES = {
    f"{module}.{name}": value
    for module in MODULES
    for name, value in public_names(importlib.import_module(f"brmacro.{module}"))
}
MEMBERS = {
    f"{name}.{member}": own
    for name, value in NAMES.items()
    if inspect.isclass(value)
    for member, own in public_members(value)
}
EVERYTHING = {"brmacro": brmacro} | NAMES | MEMBERS
EXAMPLES = {text: name for name, value in EVERYTHING.items() if (text := sections(value).get("Examples"))}


def described(value, heading):
    return {name.lstrip("*") for names, _, _ in entries(sections(value).get(heading, "")) for name in names.split(", ")}


def arguments(value):
    return {name for name in inspect.signature(value).parameters if name != "self" and not name.startswith("_")}


def test_each_name_has_its_own_docstring_and_an_example():
    assert [name for name, value in NAMES.items() if not value.__doc__ or "Examples" not in sections(value)] == []
    assert [name for name, value in MEMBERS.items() if not sections(value)[""]] == []


def test_functions_describe_their_arguments_and_what_they_return():
    functions = {name: value for name, value in EVERYTHING.items() if callable(value) and not inspect.isclass(value)}
    assert len(functions) > 100
    assert [name for name, value in functions.items() if described(value, "Parameters") != arguments(value)] == []
    returning = [name for name, value in functions.items() if inspect.signature(value).return_annotation != "None"]
    assert [name for name in returning if not described(functions[name], "Returns")] == []


def test_classes_describe_their_arguments_or_attributes():
    for name, kind in NAMES.items():
        if inspect.isclass(kind) and inspect.isfunction(kind.__init__):
            assert described(kind, "Parameters") | described(kind, "Attributes") == arguments(kind), name


def test_the_reference_shows_signatures_equations_and_lists():
    page = module_page("bvar")
    assert "## MinnesotaVAR\n\n```python\nMinnesotaVAR(*, kind='minnesota', lags=2," in page
    assert "### StructuralVAR.responses\n\n```python\nresponses(horizon=24)" in page
    assert "\n\n    u[t] = P ε[t]," in page
    assert "- `lags` (int, default 2): The number of lags" in as_markdown(brmacro.OLSVAR)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::brmacro.Notice")
@pytest.mark.parametrize("text", EXAMPLES, ids=EXAMPLES.get)
def test_the_example_prints_what_it_shows(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    example, said = doctest.DocTestParser().get_doctest(text, {}, EXAMPLES[text], None, 0), []
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example, out=said.append)
    pyplot.close("all")
    assert outcome.attempted and not outcome.failed, "".join(said)
