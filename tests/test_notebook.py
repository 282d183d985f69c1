from html.parser import HTMLParser

import pytest
from simulated import simulate
from small_dsge import TEXTBOOK, model_of

from brmacro.bvar import OLSVAR, InterventionVAR, compare, evaluate
from brmacro.estimation import DLM
from brmacro.sfc import read_model


def parts(html):
    parser, tags, texts = HTMLParser(), set(), []
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(html)
    return tags, " ".join(texts)


@pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
def test_results_show_as_short_tables_with_users_text_as_text():
    data, date = simulate(0, 50)
    data, dsge, sfc = data.rename(columns={"a": "<i>"}), model_of(TEXTBOOK), read_model("benchmark")
    comparison = compare(data, {"one": InterventionVAR(lags=1, breaks=date)}, draws=20)
    fit = comparison["one"]
    scores = evaluate(data, {"ols": OLSVAR()}, score_from="2004-01", draws=20)
    expected = [
        (comparison, "<i>", "log_evidence"),
        (fit, "<i>", f"{fit.log_evidence:.2f}"),
        (fit.identify(), "<i>", "2002-01"),
        (fit.identify().responses(), "<i>", "q95"),
        (fit.forecast(2), "<i>", "2004-04"),
        (scores, "<i>", "theil_u"),
        (DLM(data["b"], data[["<i>"]]).smooth(), "<i>", "2004-02"),
        (dsge, "kappa", "True"),
        (dsge.solve(), "pi", "autocorrelation"),
        (dsge.fit(dsge.solve().simulate(20), sampler="mode"), "kappa", "prior_median"),
        (sfc, "gamma", "benchmark"),
        (sfc.stability_map(50, periods=20), "by_roots", "50"),
    ]
    for result, *words in expected:
        tags, text = parts(html := result._repr_html_())
        assert "table" in tags and "i" not in tags and html.count("<tr") < 60
        assert [word for word in words if word not in text] == []


def test_a_plot_that_a_notebook_shows_is_not_left_for_pyplot_to_show_again(monkeypatch):
    from matplotlib import pyplot

    figure = OLSVAR().fit(simulate(0, 50)[0], draws=20).forecast(2).plot()
    assert pyplot.fignum_exists(figure.number)
    monkeypatch.setattr(pyplot, "get_backend", lambda: "inline")
    figure._repr_html_()
    assert not pyplot.fignum_exists(figure.number)
