import ecrm
import pytest

pytest.importorskip("pandas")
pyplot = pytest.importorskip("matplotlib.pyplot")

SUMS = """
discount 0.5
state a in 0..3
state b in 0..2
state c in bool
action pick(n in 0..9) { cost abs(n - a - b - 4 * int(c)) }
"""

CLOCK = """
horizon 4
state s in {low, high}
action early { cost time }
action late { cost if s == low then 1.5 else 0.5 }
"""


@pytest.fixture(autouse=True)
def _closed():
    yield
    pyplot.close("all")


def cells(axes):
    return axes.collections[0].get_array().tolist()


def test_the_map_shows_the_action_over_the_chosen_variables():
    axes = ecrm.parse(SUMS).solve().plot(x="b", y="a", at={"c": True})
    assert cells(axes) == [[a + b + 4 for b in range(3)] for a in range(4)]
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_title()) == ("b", "a", "c=True")


def test_by_default_it_takes_the_variables_along_which_the_action_changes_most():
    axes = ecrm.parse(SUMS).solve().plot()
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("a", "b")


def test_the_time_goes_across():
    axes = ecrm.parse(CLOCK).solve().plot()
    assert [label.get_text() for label in axes.get_yticklabels()] == ["low", "high"]
    assert cells(axes) == [[0, 0, 1, 1], [0, 1, 1, 1]]


def test_a_finite_horizon_has_the_time_even_if_the_policy_does_not_change():
    axes = ecrm.parse("horizon 3\nstate w in 0..1\naction hold(n in 0..1) { cost abs(n - w) }").solve().plot()
    assert (axes.get_xlabel(), cells(axes)) == ("time", [[0, 0, 0], [1, 1, 1]])


def test_a_long_horizon_shows_its_first_times_or_those_that_are_asked_for():
    best = ecrm.parse("horizon 1000\nstate w in 0..1\naction hold(n in 0..6) { cost abs(n - time % 7) }").solve()
    assert (best.plot().get_title(), len(cells(best.plot())[0])) == ("time=0..167", 168)
    assert cells(best.plot(at={"time": range(700, 703)})) == [[0, 1, 2], [0, 1, 2]]


def test_one_variable_is_a_strip_and_values_that_are_never_met_stay_blank():
    model = "discount 0.5\nstate x in 0..4\naction go(n in 0..4) { cost abs(n - x); next x = [1, 4, 0, 0, 0][x] }"
    assert cells(ecrm.parse(model).solve(start={"x": 0}).plot(x="x")) == [[0, 1, None, None, 4]]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"x": "d"}, "does not go by `d`"),
        ({"x": "a", "y": "a"}, "two variables"),
        ({"at": {"a": 9}}, "no rule at a=9"),
        ({"at": {"a": "1"}}, "rules at 0, 1, 2, 3"),
        ({"at": {"a": [1, 2]}}, "one value or a range"),
        ({"at": "a=1"}, "must be a dict"),
        ({"ax": "a"}, "x= or y="),
    ],
)
def test_a_wrong_choice_is_refused(options, words):
    with pytest.raises(ecrm.ModelError, match=words):
        ecrm.parse(SUMS).solve().plot(**options)
