import pickle

import ecrm
import numpy as np
import pytest

TIGER = 19.3714

SHOP = """
horizon 3
state stock in 0..1
hidden state keen in bool
start stock ~ uniform(0..1), keen ~ bernoulli(0.5)
action fill { cost 1; next stock = 1 }
action sell when stock > 0 {
  buys ~ bernoulli(if keen then 0.9 else 0.2)
  reward 5 * int(buys)
  next stock = stock - int(buys)
  smiles ~ bernoulli(if keen then 0.6 else 0.3)
  observe smiles
}
"""


def tiger(**more):
    moves = np.stack([np.eye(2), np.full((2, 2), 0.5), np.full((2, 2), 0.5)])
    hints = np.stack([[[0.85, 0.15], [0.15, 0.85]], np.full((2, 2), 0.5), np.full((2, 2), 0.5)])
    rewards = np.array([[-1.0, -100, 10], [-1, 10, -100]])
    options = {"axes": "action,state,next", "discount": 0.95, "observations": hints, **more}
    return ecrm.from_arrays(moves, rewards, **options)


def test_arrays_with_observations_hide_the_state():
    model = tiger(actions=["listen", 1, 2], observation_names=["left", "right"])
    best = model.solve()
    assert best.value == pytest.approx(TIGER, abs=1e-4)
    assert best.value <= best.bound <= best.value + 0.02
    run = best.policy.start()
    assert (run.action, run.observe("left"), run.observe("left")) == ("listen", "listen", 2)
    assert run.belief["0"] == pytest.approx(0.85**2 / 0.745)
    assert model.evaluate(best.policy).value == pytest.approx(best.value)


@pytest.mark.parametrize(
    ("observations", "words"), [(np.ones((3, 3, 2)), "must have the shape"), (np.ones((2, 2)), "add up to 2")]
)
def test_wrong_observations_are_refused(observations, words):
    with pytest.raises(ecrm.ModelError, match=words):
        tiger(observations=observations)


def test_a_controller_runs_from_a_file_and_from_a_pickle(tmp_path):
    best = ecrm.parse(SHOP).solve()
    best.policy.save(tmp_path / "shop.json")
    for policy in [ecrm.load_policy(tmp_path / "shop.json"), pickle.loads(pickle.dumps(best)).policy]:
        with pytest.raises(ecrm.ModelError, match="stock=0"):
            policy.start()
        run = policy.start(stock=1)
        with pytest.raises(ecrm.ModelError, match="more must be said"):
            run.observe(True)
        assert run.observe(True, stock=0) == "fill"
        assert run.belief["keen=true"] == pytest.approx(0.54 / (0.54 + 0.06))
        again = policy.start(stock=0)
        again.restore(run.save())
        assert (again.observe(), again.observe(False, stock=1), again.time) == ("sell", None, 3)


def test_what_needs_the_state_is_refused_with_the_reason():
    best = ecrm.load("example:tiger").solve()
    with pytest.raises(ecrm.ModelError, match="only a belief"):
        _ = best.values
    with pytest.raises(ecrm.ModelError, match="start"):
        best.policy.controller()
    with pytest.raises(ecrm.ModelError, match="function of the state"):
        ecrm.load("example:tiger").evaluate(lambda state: "listen")


def test_the_steps_are_a_frame():
    pytest.importorskip("pandas")
    frame = ecrm.load("example:bearing").simplify(steps=3).policy.to_frame()
    assert set(frame["step"]) == {0, 1, 2, 3}
    assert "rattle" in set(frame["seen"])
