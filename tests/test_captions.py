import re

import numpy as np
import pandas as pd
import plotnine as p9
import pytest
from captioned import CARS, CASES, DATA, DEATHS, WAGES
from matplotlib.text import Text
from plotnine.exceptions import PlotnineError
from samples import xy

import plotnine_vw as vw
from plotnine_vw import describe, layer_curve

JARGON = "spline|interval|bootstrap|resampl|draws|median|mean |ratio|quantile|cluster|p [=<]|model"


@pytest.mark.parametrize(("make", "words"), CASES, ids=[words[:30] for _, words in CASES])
@pytest.mark.filterwarnings("ignore:.*only 8 clusters")
def test_a_caption_says_what_was_done_briefly_and_once(make, words):
    plot = make()
    caption = describe(plot)
    assert [one for one in words.split("|") if one not in caption] == []
    sentences = re.split(r"(?<=\.) (?=[A-Z])", caption)
    assert len(set(sentences)) == len(sentences)
    assert len(caption.split()) <= 80 or len(plot.layers) > 1


@pytest.mark.parametrize("make", [make for make, _ in CASES[::3]])
def test_a_plain_caption_has_two_or_three_sentences_and_no_jargon(make):
    caption = describe(make(), plain=True)
    assert 2 <= len(re.findall(r"\.( |$)", caption)) <= 3
    assert not re.search(JARGON, caption)


def numbers(pattern, caption):
    return [
        float(one) for one in re.search(pattern.replace("#", r"(-?[\d.]*\d)"), caption).groups()
    ]


def test_every_number_is_layer_curves():
    plot = CARS + vw.geom_vwband(cutoff=4, level=0.9) + p9.scale_x_reverse()
    jump = layer_curve(plot).jump()
    said = numbers(r"is # \(90% interval # to #", describe(plot))
    np.testing.assert_allclose(said, [jump.estimate, *jump.interval(0.9)], atol=0.005)

    plot = CARS + vw.geom_vwband(method="lm")
    slope = layer_curve(plot).derivative().at(3).to_frame()[["y", "ymin", "ymax"]]
    np.testing.assert_allclose([numbers(r"is # .* # to #", describe(plot))], slope, atol=0.005)

    plot = DEATHS + vw.geom_vwband(effect_of="sex") + p9.scale_y_log10()
    curve, caption = layer_curve(plot), describe(plot)
    tests = [curve.p_value("flat"), curve.p_value("linear")]
    np.testing.assert_allclose(numbers("p = # and p = #", caption), tests, atol=0.005)
    clear = curve.x[curve.interval()[0] > 1][[0, -1]]
    np.testing.assert_allclose(numbers("above 1 for age from # to #", caption), clear, atol=0.05)


def test_the_stretch_that_is_called_clear_is_that_of_the_band_that_is_drawn():
    rng = np.random.default_rng(0)
    x = np.linspace(0, 10, 300)
    rows = pd.DataFrame({"x": x, "d": rng.integers(2, size=300)})
    rows["y"] = rows.d * (x - 3) / 4 + rng.normal(size=300)
    said = {}
    for simultaneous in (False, True):
        plot = xy(rows) + vw.geom_vwband(effect_of="d", simultaneous=simultaneous)
        curve = layer_curve(plot)
        clear = curve.x[curve.interval(simultaneous=simultaneous)[0] > 0]
        [said[simultaneous]] = numbers("above 0 (?:for x )?beyond #", describe(plot))
        assert said[simultaneous] == pytest.approx(clear[0], abs=0.05)
    assert said[True] > said[False] + 0.1


def test_a_caption_gives_the_median_and_the_trials_as_numbers():
    said = numbers(r"median age \(#\)", describe(DEATHS + vw.geom_vwband()))
    assert said == [DEATHS.data.age.median()]
    doses = pd.DataFrame({"x": range(8), "y": np.linspace(0.1, 0.8, 8), "n": 10, "z": [0, 1] * 4})
    plot = xy(doses, trials="n") + vw.geom_vwband(controls="C(z)")
    assert "8 rows and 80 trials" in describe(plot)
    assert "80 cases, allowing for differences in z." in describe(plot, plain=True)


def test_a_weighted_frequency_table_states_the_rows_and_trials_that_were_given():
    table = pd.DataFrame({"x": np.arange(16) // 2, "y": [0, 1] * 8, "n": 10, "w": [1, 3] * 8})
    caption = describe(xy(table, trials="n", weight="w") + vw.geom_vwband())
    assert "16 weighted rows and 160 trials" in caption


def test_a_title_that_looks_like_a_formulas_term_stays_as_typed():
    assert "along C(t)." in describe(CARS + vw.geom_vwline() + p9.labs(x="C(t)"))


def test_a_caption_counts_the_rows_that_were_used():
    rows = DATA.assign(y=DATA.y.where(DATA.index >= 10))
    assert "Based on 190 rows" in describe(xy(rows) + vw.geom_vwline(na_rm=True))


def test_with_nothing_to_describe_it_says_why():
    with pytest.raises(PlotnineError, match="no visually weighted layer"):
        describe(xy(DATA) + p9.geom_point())
    with pytest.raises(PlotnineError, match="no curve could be"), pytest.warns(match="not drawn"):
        describe(xy(DATA.assign(x=1)) + vw.geom_vwline() + p9.scale_y_log10())


def test_a_composition_says_once_what_its_panels_share():
    a = xy(DATA) + vw.geom_vwline(method="loess", span=0.3) + p9.labs(tag="A")
    b, points = xy(DATA[:50]) + vw.geom_vwline(), xy(DATA) + p9.geom_point()
    assert re.fullmatch(
        r"A: [^:]*200 rows[^:]*span 0.3\. Panel 3: [^:]*50 rows[^:]*spline[^:]* "
        r"A and Panel 3: Mean y along x\. The line fades[^:]*",
        describe((a | points) / b),
    )
    assert describe(a | b).startswith("Mean y along x. A: Based on 200 rows.")


def test_an_inset_is_described():
    inset = getattr(p9.composition, "inset_element", None)
    if inset is None:
        pytest.skip("plotnine has insets from 0.16")
    plot = xy(DATA) + p9.geom_point() + inset(xy(DATA) + vw.geom_vwline(), 0.5, 0.5, 1, 1)
    assert describe(plot).startswith("Inset: Mean y along x.")


def test_an_animation_counts_its_frames():
    animation = vw.animate_outcomes(xy(DATA) + vw.geom_spaghetti(), 8)
    assert "Each frame shows one of 8 draws" in describe(animation)
    assert "Each frame shows one trend" in describe(animation, plain=True)


def test_a_users_smoother_is_not_refitted():
    calls = []

    def mean(data, xseq, params):
        calls.append(len(data))
        return DATA[:0].assign(x=xseq, y=np.polyval(np.polyfit(data.x, data.y, 5), xseq))

    assert "smoother mean" in describe(xy(DATA) + vw.geom_watercolor(method=mean, relative_to=0.5))
    assert len(calls) < 10


def test_clusters_are_named_and_counted_for_each_curve():
    plot = WAGES + p9.aes(color="even") + vw.geom_vwline()
    low, high = sorted(WAGES.data.groupby("even").nr.nunique())
    assert f"in {low} to {high} clusters of nr per curve" in describe(plot)


def test_users_text_stays_as_typed_and_width_wraps_it_for_a_plot():
    rows = DATA.rename(columns={"x": "rent_$ {é}", "y": "income_$"})
    plot = p9.ggplot(rows, p9.aes("rent_$ {é}", "income_$")) + vw.geom_vwline(derivative=1)
    assert describe(plot).startswith("Slope of the mean income_$ per unit of rent_$ {é}.")
    wrapped = describe(plot, width=40)
    assert max(map(len, wrapped.replace("\\$", "$").split("\n"))) <= 40
    figure = (plot + p9.labs(caption=wrapped)).draw()
    figure.canvas.draw()
    shown = [text._preprocess_math(text.get_text()) for text in figure.findobj(Text)]
    assert ("Slope of income_$ (per unit of rent_$ {é})", False) in shown
    assert (wrapped.replace("\\$", "$"), False) in shown


def test_a_plain_caption_gives_the_odds_of_a_narrow_band_and_explains_the_bars():
    plot = CARS + vw.geom_vwband(level=0.5, n_boot=20)
    caption = describe(plot + vw.geom_support(), plain=True)
    assert "has a 50% chance" in caption
    assert "234 records (counted by the bars)" in caption


def test_a_finished_hazard_ratio_keeps_its_tests_and_says_its_titles_once():
    plot = DEATHS + vw.geom_vwband(relative_to=60, n_boot=20) + vw.geom_support()
    caption = describe(plot + p9.labs(x="Age at entry (years)", y="Hazard ratio for death"))
    lead = "Hazard ratio for death along Age at entry (years), against its value at 60."
    assert caption.startswith(lead)
    assert "non-linearity give p = " in caption


def test_a_test_of_linearity_says_in_what():
    plot = DEATHS + vw.geom_vwband(relative_to=60, n_boot=20)
    assert "non-linearity in log age give" in describe(plot + p9.scale_x_log10())
    assert "non-linearity in age after its scale give" in describe(plot + p9.scale_x_sqrt())


def test_a_plain_caption_of_a_tables_odds_speaks_of_odds():
    table = pd.DataFrame({"dose": range(6), "dead": np.array([1, 4, 9, 13, 18, 20]) / 20, "n": 20})
    layer = vw.geom_vwband(relative_to=2, compare="odds_ratio", n_boot=20)
    plot = p9.ggplot(table, p9.aes("dose", "dead", trials="n")) + layer
    assert "the betting odds of dead" in describe(plot, plain=True)


def test_a_difference_in_risk_says_on_which_scale_it_is_tested():
    plot = WAGES + vw.geom_vwband(p9.aes(y="married"), effect_of="union", n_boot=20)
    assert "on the link's scale, give" in describe(plot)
