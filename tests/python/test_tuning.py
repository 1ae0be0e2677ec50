import multiprocessing
import pickle

import ecrm
import numpy as np
import pytest

SHOP = """
horizon average
state stock in 0..12
start stock = 0
action order(units in 0..12 - stock) {
  demand ~ poisson(3)
  cost 2 * int(units > 0) + max(stock + units - demand, 0) + 4 * max(demand - stock - units, 0)
  next stock = max(stock + units - demand, 0)
}
policy refill(low in 0..3, up in 3..14) = order(if stock <= low then up - stock else 0)
"""
DOMAINS = {"low": range(4), "up": range(3, 15)}


def refill(state, low, up):
    return f"order({up - state['stock'] if state['stock'] <= low else 0})"


def best_of_the_function():
    return ecrm.parse(SHOP).tune(refill, DOMAINS).best


def test_a_function_tunes_as_the_declared_rule_does():
    model = ecrm.parse(SHOP)
    declared, coded = model.tune("refill"), model.tune(refill, DOMAINS)
    assert (coded.best, coded.left_out) == (declared.best, 8)
    assert coded.value == pytest.approx(declared.value)
    assert model.evaluate(declared).value == pytest.approx(declared.value)
    assert model.evaluate(coded).value == pytest.approx(declared.value)
    assert pickle.loads(pickle.dumps(coded)).best == declared.best


def test_the_candidates_make_a_frame_and_a_plot():
    pytest.importorskip("pandas")
    pytest.importorskip("matplotlib")
    tuned = ecrm.parse(SHOP).tune()
    frame = tuned.to_frame()
    assert (len(frame), frame["value"].min()) == (48, pytest.approx(tuned.value))
    assert {tuned.plot().get_xlabel(), tuned.plot().get_ylabel()} == {"low", "up"}


def test_a_function_is_sampled_where_its_states_are_too_many():
    def capped(state):
        return f"order({min(max(43 - state['stock'] - sum(state['coming']), 0), 5)})"

    model = ecrm.load("example:lead-time-rules", params={"lead": 8})
    coded, declared = model.evaluate(capped, episodes=128), model.evaluate("capped(43, 5)", episodes=128)
    assert coded.sampled_value == pytest.approx(declared.sampled_value, rel=0.02)
    assert "value" not in coded.to_dict()


def test_a_function_gets_the_states_of_arrays_and_an_interval():
    wait, cut = [[0.1, 0.9, 0], [0.1, 0, 0.9], [0.1, 0, 0.9]], [[1, 0, 0]] * 3
    model = ecrm.from_arrays(np.array([wait, cut]), np.array([[0, 0], [0, 1], [0.1, 5]]), discount=0.9)
    tuned = model.tune(lambda state, age: int(state >= age), {"age": (0.0, 3.0)})
    assert 1 < tuned.best["age"] <= 2
    assert tuned.value == pytest.approx(model.solve().value)


def test_an_exception_in_a_function_reaches_the_caller():
    model = ecrm.parse(SHOP)
    with pytest.raises(ZeroDivisionError):
        model.tune(lambda state, k: 1 / 0, {"k": [1, 2]})
    with pytest.raises(ecrm.ModelError, match="no possible value"):
        model.tune(refill, {"low": [], "up": [5]})
    with pytest.raises(ecrm.ModelError, match="needs the domains"):
        model.tune(refill)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_the_child_of_a_fork_can_tune_a_function():
    here = best_of_the_function()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(best_of_the_function) == here
