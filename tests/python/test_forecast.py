import ecrm
import pytest

MACHINE = """
discount 0.9
state down in bool
start down = false
action run { cost int(down); turns ~ bernoulli(if down then 0.3 else 0.2); next down = down != turns }
"""


def test_a_forecast_has_its_laws_as_fields_and_as_a_frame():
    found = ecrm.parse(MACHINE).forecast("down", steps=2)
    assert [step.mean for step in found.steps] == pytest.approx([0, 0.2, 0.3])
    assert found.long_run.mean == pytest.approx(0.4)
    assert found.to_frame()["share"].sum() == pytest.approx(4)


def test_a_number_is_drawn_as_a_fan_and_a_condition_as_a_stack():
    model = ecrm.parse(MACHINE)
    fan = model.forecast("10 * int(down)", steps=2).plot()
    assert list(fan.lines[0].get_ydata()) == pytest.approx([0, 2, 3])
    stack = model.forecast(steps=2).plot()
    assert [text.get_text() for text in stack.get_legend().get_texts()] == ["false", "true"]


def test_arrays_have_a_forecast_of_their_state():
    model = ecrm.from_arrays([[[0.8, 0.2], [0.3, 0.7]]], [[0], [1]], axes="action,state,next", discount=0.9, start=0)
    assert model.forecast().to_dict()["long_run"]["shares"] == pytest.approx({"0": 0.6, "1": 0.4})


def test_a_frame_keeps_numbers_beside_the_long_run_and_the_ended():
    model = "discount 1\nstate n in 4..5\nstart n = 5\naction go { cost 1; ends ~ bernoulli(0.25); if ends { stop } }"
    frame = ecrm.parse(model).forecast(steps=1).to_frame()
    assert frame.values.tolist() == [[0, 5, 1], [1, 5, 0.75], [1, "ended", 0.25], [float("inf"), "ended", 1]]


def test_a_fleet_that_comes_with_the_package_is_drawn_by_its_units():
    axes = ecrm.load("example:bridges").forecast(steps=2, episodes=20).plot()
    assert axes.get_legend().get_texts()[0].get_text() == "9 units in 10"
