import ast
import string

from source import trees

from brmacro.translation import LANGUAGES, catalogue, translated


def fields(text):
    return {part[1] for part in string.Formatter().parse(text)} - {None}


def test_both_languages_have_the_same_texts():
    assert catalogue("en").keys() == catalogue("pt").keys()


def test_the_reports_texts_have_the_same_fields_in_both_languages():
    """A notice may differ, where only one language needs a plural's ending."""
    english, portuguese = map(catalogue, LANGUAGES)
    assert {key for key in english if fields(english[key]) != fields(portuguese[key])} <= notices().keys()


def notices():
    """By key, the fields that each call of `translated` or `note` gives."""
    calls = {}
    for node in (node for tree in trees().values() for node in ast.walk(tree)):
        if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] in ("translated", "note"):
            given = {keyword.arg for keyword in node.keywords}
            if isinstance(node.args[0], ast.Constant) and None not in given:
                calls.setdefault(node.args[0].value, []).append(given)
    return calls


def test_every_notice_is_given_the_fields_of_its_texts():
    calls = notices()
    assert len(calls) > 50
    for key, each in calls.items():
        needed = set().union(*(fields(catalogue(language)[key]) for language in LANGUAGES))
        assert all(given == needed for given in each), key


def test_a_notice_inside_another_is_translated_too():
    notice = translated("file.not_series", lines=translated("file.rows"), names="'a'")
    assert catalogue("en")["file.rows"] in notice.en and catalogue("pt")["file.rows"] in notice.pt
    assert catalogue("en")["file.rows"] not in notice.pt
