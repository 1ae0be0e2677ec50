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


def test_by_default_it_takes_the_variables_with_the_most_values():
    axes = ecrm.parse(SUMS).solve().plot()
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("a", "b")


def test_the_time_goes_across():
    axes = ecrm.parse(CLOCK).solve().plot()
    assert [label.get_text() for label in axes.get_yticklabels()] == ["high", "low"]
    assert cells(axes) == [[0, 1, 1, 1], [0, 0, 1, 1]]


@pytest.mark.parametrize(
    ("options", "words"),
    [({"x": "d"}, "does not go by `d`"), ({"x": "a", "y": "a"}, "two variables"), ({"at": {"a": 9}}, "no rule at a=9")],
)
def test_a_wrong_choice_is_refused(options, words):
    with pytest.raises(ecrm.ModelError, match=words):
        ecrm.parse(SUMS).solve().plot(**options)
