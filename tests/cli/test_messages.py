"""Errors in Portuguese, and the ordinary mistakes of a first day."""

import ast
import re
from pathlib import Path

import pytest
from source import trees

from brmacro.cli.messages import in_portuguese, templates

# No command reaches this file, so its errors are only ever read in Python.
PYTHON_ONLY = (Path("estimation/statespace/dlm.py"), Path("estimation/statespace/unknown_variance.py"))
ENGLISH = re.compile(r"\b(the|is|are|of|and|not|has|with|should|cannot|Give|Write|Unknown)\b")


def template_of(node):
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return node.value
    if isinstance(node, ast.JoinedStr):
        return "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)
    return None


def outside_quotes(text):
    return re.sub(r"""(?<!\w)'[^']*'(?!\w)|"[^"]*"|`[^`]*`""", "", text)


@pytest.mark.slow
def test_every_error_in_the_source_comes_out_in_portuguese():
    raised = [
        template_of(node.exc.args[-1])
        for path, tree in trees().items()
        for node in ast.walk(tree)
        if path not in PYTHON_ONLY and isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call) and node.exc.args
        if not ast.unparse(node.exc.func).endswith(("NotImplementedError", "TypeError", "AttributeError"))
    ]
    texts = [text.replace("{}", "7") for text in raised if text]
    assert len(texts) > 400
    assert [text for text in texts if ENGLISH.search(outside_quotes(in_portuguese(text)))] == []


def test_no_translation_has_outlived_its_message():
    written = (template_of(node) for tree in trees().values() for node in ast.walk(tree))
    source = re.sub(r"\{\}( ?\{\})+", "{}", "\n".join(filter(None, written)))
    assert [english for english in templates()["messages"] if english not in source] == []


def test_translations_keep_their_values_in_place():
    for english, portuguese in (pair for table in templates().values() for pair in table.items()):
        assert english.count("{}") == portuguese.count("{}"), english
        assert (english[:2] == "{}", english[-2:] == "{}") == (portuguese[:2] == "{}", portuguese[-2:] == "{}"), english


def test_the_users_words_stay_as_they_are():
    place = "north and south.csv, row 3, column B"
    english = f"{place}: 'start, end or date' is not a number. Correct it, or leave the cell empty."
    assert in_portuguese(english) == (
        "north and south.csv, linha 3, coluna B: 'start, end or date' não é um número. "
        "Corrija-o, ou deixe a célula vazia."
    )


@pytest.mark.parametrize(
    ("arguments", "english", "portuguese"),
    [
        ("brazil-prices --vars ipca_livres --log ipca_livres", "log(rate_to_index(x))", "variação percentual"),
        ("brazil-monthly --vars ipca selic", "with commas", "com vírgulas"),
        ("brazil-monthly --vars pib,selic", "panel brazil-quarterly", "Não existe série 'pib'"),
        ("brazil-monthly --lags two", "Invalid value", "Valor inválido"),
        ("brazil-monthly --lags 0", "greater than or equal to 1", "maior ou igual a 1"),
        ("brazil-monthly --vars ipca --shown ipca_12", "Did you mean 'ipca_12m'", "Você quis dizer 'ipca_12m'"),
        ("brazil-monthly --vars ipca,selic --ratio ipca", "NAME=EXPRESSION", "NOME=EXPRESSÃO"),
        ("missing.csv", "does not exist", "não existe"),
    ],
)
def test_a_mistake_is_explained_in_the_language_asked(command, arguments, english, portuguese):
    status, _, err = command("fit", *arguments.split())
    assert status == 2 and english in err
    status, _, err = command("fit", *arguments.split(), "--lang", "pt-BR")
    assert status == 2 and err.startswith("Erro: ") and portuguese in err
    assert not ENGLISH.search(outside_quotes(err))


def test_a_study_in_portuguese_has_its_errors_so(command):
    Path("study.toml").write_text('models.m.kind = "olss"\noutput.lang = "pt"\n', encoding="utf-8")
    assert "Você quis dizer 'ols'?" in command("run", "study.toml")[2]


@pytest.mark.slow
def test_series_that_need_logs_are_named(command):
    status, _, err = command("fit", "brazil-monthly", "--model", "ols", "--vars", "ibc_br,ipca,selic", "--draws", 100)
    assert status == 0 and "put 'ibc_br', 'ipca' in --log" in err and "pass for a break" not in err


def test_an_interruption_says_that_the_run_can_resume(command, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("brmacro.cli.study.parts.Part.run", interrupt)
    status, _, err = command("fit", "brazil-monthly", "--vars", "selic")
    assert status != 0 and "the same command takes up" in err
