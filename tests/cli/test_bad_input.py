"""Each fault gets one message that names it, exit status 2, and leaves earlier outputs untouched."""

from pathlib import Path

import pandas as pd
import pytest
from simulated import simulate

from brmacro.bvar import MinnesotaVAR, Signs
from brmacro.cli.study.reading import read_study
from brmacro.cli.study.var_study import Study
from brmacro.data import BrmacroError
from brmacro.sfc import read_model

DATA, _ = simulate(0, 60)
BREAK = "--break 2002-07"
STUDY = '[data]\nsource = "series.csv"\n[models.one]\nkind = "intervention"\n'


@pytest.fixture
def refused(command):
    Path("results").mkdir()
    Path("results/report.html").write_text("earlier")

    def run(*arguments):
        status, out, err = command(*arguments)
        assert (status, out) == (2, "")
        assert err.startswith("Error: ")
        assert err.count("\n") == 1
        assert [path.read_text() for path in Path("results").iterdir()] == ["earlier"]
        return err

    return run


@pytest.mark.parametrize(
    ("data", "flags", "words"),
    [
        (DATA.rename(columns={"a": "selic"}), f"{BREAK} --vars seilc,b", ["'seilc'", "Did you mean 'selic'"]),
        (DATA, f"{BREAK} --log b", ["log", "b", "2000-01"]),
        (DATA, f"{BREAK} --vars a,b --log c", ["--log", "'c'"]),
        (DATA, f"{BREAK} --vars a,b,a", ["'a'", "duplicated"]),
        (DATA.assign(flat=3.0), BREAK, ["'flat'", "constant"]),
        (DATA.assign(twin=DATA["b"]), BREAK, ["'twin'", "duplicates 'b'"]),
        (DATA.assign(empty=None), f"{BREAK} --vars a,empty", ["'empty'"]),
        (pd.concat([DATA[:30], DATA[29:]]), BREAK, ["2002-06"]),
        (DATA, "--break 1994-07", ["1994-07", "outside the sample", "2000-09 to 2004-07"]),
        (DATA, "--break 2004-08", ["2004-08", "too near the sample's end"]),
        (DATA, "--break 2000-04", ["2000-04", "too near the sample's start"]),
        (DATA, f"{BREAK} --break 2002-09", ["2002-07 and 2002-09", "too close"]),
        (DATA, f"{BREAK} {BREAK}", ["2002-07", "twice"]),
        (DATA, "--break 2002", ["'2002'", "several periods"]),
        (DATA, "--break 2002-13", ["2002-13", "not a date"]),
        (DATA, "", ["No break"]),
        (DATA, f"{BREAK} --lags 15", ["too few observations", "15 lags"]),
        (DATA[25:36], BREAK, ["too few observations"]),
        (DATA, f"{BREAK} --lags 0", ["'lags'"]),
        (DATA, f"{BREAK} --start 2004-01 --end 2001-01", ["2004-01", "2001-01"]),
        (DATA, f"{BREAK} --draws 10000000000", ["draws", "memory"]),
        (DATA, f"{BREAK} --horizon 1000000000", ["horizon", "memory"]),
        (DATA, f"{BREAK} --draws 0", ["'draws'"]),
        (DATA, f"{BREAK} --seed -1", ["'seed'"]),
        (DATA, f"{BREAK} --workers 0", ["workers"]),
        (DATA, f"{BREAK} --lang fr", ["'lang'", "'en' or 'pt'"]),
        (DATA, f"{BREAK} --levels a-x", ["'x'", "levels"]),
        (DATA, f"{BREAK} --out series.csv", ["series.csv", "is a file"]),
    ],
)
def test_flags_and_data(refused, data, flags, words):
    data.to_csv("series.csv")
    message = refused("compare", "series.csv", *flags.split())
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (STUDY + "lgas = 2", ["'lgas'", "[models.one]", "Did you mean 'lags'"]),
        (STUDY + 'lags = "three"', ["'lags'", "whole number"]),
        (STUDY + "lags = true", ["'lags'", "whole number"]),
        (STUDY + "[outptu]", ["Did you mean 'output'"]),
        (STUDY + '[models.two]\nkind = "ols"\nbreaks = ["2002-07"]', ["'breaks'", "[models.two]"]),
        (STUDY + '[models.two]\nkind = "OLS"', ["Did you mean 'ols'"]),
        (STUDY + "[models.two]", ["[models.two]", "'kind'"]),
        (STUDY + "breaks = [2002-07]", ["line 5", "quotes"]),
        (STUDY + "[variables]\nx = \"__import__('os')\"", ["__import__"]),
        (STUDY + '[derived]\na = "b - c"', ["'a'", "variable's name"]),
        (STUDY + '[labels]\nx = "X"', ["'x'", "[labels]"]),
        (STUDY + '[output]\ndates = ["1990-01"]', ["1990-01", "'dates'"]),
        (STUDY + '[output]\nscore_from = "2020-01"', ["2020-01", "'score_from'"]),
        (
            STUDY + '[identification]\nkind = "short_run"\ndepends = { a = ["b"], b = ["a"], c = [] }',
            ["not identified", "'a', 'b'"],
        ),
        ("format = 2\n" + STUDY, ["format 2", "Upgrade"]),
        ("title = 3\n" + STUDY, ["'title'"]),
        ("x = " + "[" * 5000, ["too deeply"]),
        ("", ["'models'"]),
        ('[models.one]\nkind = "ols"', ["--data"]),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_studies(refused, text, words):
    DATA.to_csv("series.csv")
    Path("study.toml").write_text(text)
    message = refused("run", "study.toml")
    assert all(word in message for word in words), message


def test_unknown_names_and_files(refused):
    assert "Did you mean 'pandemic'" in refused("run", "pandemia")
    assert "Did you mean 'pandemic'" in refused("new", "pandemia")
    assert "absent.csv" in refused("fit", "absent.csv")
    assert "Did you mean 'ols'" in refused("fit", "brazil-monthly", "--model", "osl")


def test_a_users_own_data_file_is_never_replaced(refused):
    DATA.to_csv("data.csv")
    assert "data.csv was not written by brmacro" in refused("fit", "data.csv", "--out", ".")


@pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_study_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    text = 'title = "Inflação – “antes”"\ndescription = """um\ndois"""\n' + STUDY
    (tmp_path / "study.toml").write_text(text, encoding=encoding, newline=newline)
    study = Study.from_table(read_study(str(tmp_path / "study.toml"))[0])
    assert (study.title, study.description) == ("Inflação – “antes”", "um\ndois")


def test_natural_guesses_get_their_remedy():
    faults = {
        "The data go to its `fit`": lambda: MinnesotaVAR(DATA),
        "Write the sign as text": lambda: Signs(signs={"up": {"a": 1}}),
        "set kind to 'sign'": lambda: Study.from_table(
            {"models": {"m": {"kind": "ols"}}, "identification": {"signs": {}}}
        ),
        "Give it as text": lambda: read_model("benchmark").simulate(5, shock={"gamma": 1}),
    }
    for remedy, fault in faults.items():
        with pytest.raises(BrmacroError, match=remedy):
            fault()
