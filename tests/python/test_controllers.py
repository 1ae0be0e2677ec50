import pickle
import random

import ecrm
import pytest

GAMBLE = """
horizon 2
discount 1
state round in 0..2
start round = 0
action safe when round == 1 { cost 4; next round = 2 }
action bet when round < 2 { bad ~ bernoulli(0.2); cost if bad then 10 else 0; next round = round + 1 }
"""
SEASON = """
horizon 3
discount 1
state open in [false, true]
state level[2] in 0..1
start open = true, level = [0, 0]
action early { reward 1 - time; next level = [1, 0] }
action late { reward time - 0.5; next level = [1, 0] }
"""


def copies(policy, sense):
    policy.save("policy.json")
    policy.save("policy.csv")
    loaded = [ecrm.load_policy("policy.json"), ecrm.load_policy("policy.csv", sense=sense)]
    return [policy, *loaded, *(pickle.loads(pickle.dumps(one)) for one in [policy, *loaded])]


@pytest.mark.parametrize("sense", ["cost", "reward"])
def test_a_budget_has_an_action_for_every_amount(sense):
    sign, text = (1, GAMBLE) if sense == "cost" else (-1, GAMBLE.replace("cost ", "reward -1 * "))
    best = ecrm.parse(text.replace("if bad then 10 else 0", "(if bad then 10 else 0)")).solve(
        measure="total", alpha=0.3, lam=0.5
    )
    for policy in copies(best.policy, sense):
        run, seconds = policy.controller(), []
        for cost in (-float("inf"), -1e300, -3.3, 0, 10, 10.13, 1e300, float("inf")):
            run.reset()
            assert run.act({"round": 0}) == "bet"
            run.observe(sign * cost)
            seconds.append(run.act({"round": 1.0}))
        assert seconds[3:] == ["safe", "bet", "bet", "bet", "bet"]
        assert len(set(seconds[:2])) == 1


def test_mistakes_leave_the_memory_as_it_was():
    policy = ecrm.parse(GAMBLE).solve(measure="total", alpha=0.3, lam=0.5).policy
    run = policy.controller()
    run.act({"round": 0})
    saved = run.save()
    other = ecrm.load("example:pump").solve().policy.controller().save()
    for mistake, words in [
        (lambda: run.act({"round": 1}), "has not been told"),
        (lambda: run.observe(float("nan")), "not a number"),
        (lambda: run.restore("{"), "not a memory"),
        (lambda: run.restore(other), "holds a threshold"),
    ]:
        with pytest.raises(ecrm.ModelError, match=words):
            mistake()
        assert run.save() == saved
    policy.save("policy.csv")
    with pytest.raises(ecrm.ModelError, match="costs or rewards"):
        ecrm.load_policy("policy.csv")


def test_a_controller_counts_the_time():
    for policy in copies(ecrm.parse(SEASON).solve().policy, "reward"):
        run, later = policy.controller(), {"level": [1, 0], "open": True}
        assert [run.act({"open": True, "level": (0, 0)}), run.act(later), run.act(later)] == ["early", "late", "late"]
        assert run.time == 3


def test_an_unknown_state_names_the_nearest():
    for policy in copies(ecrm.load("example:inventory").solve().policy, "reward"):
        for stock, nearest in ((99, 20), (6.7, 7), (-1, 0)):
            with pytest.raises(ecrm.ModelError, match=f"nearest known state is `stock={nearest}`"):
                policy.controller().act({"stock": stock})


def test_coins_go_on_after_a_restart():
    model = ecrm.load("example:spares")
    best = model.solve()
    states = random.Random(1).choices(model.states, k=300)
    run = best.policy.controller(seed=5)
    saved, actions = run.save(), [run.act(state) for state in states]
    assert len(set(zip(map(str, states), actions, strict=True))) > len(set(map(str, states)))
    for policy in copies(best.policy, "cost"):
        memory, again = saved, []
        for state in states:
            resumed = policy.controller()
            resumed.restore(memory)
            again.append(resumed.act(state))
            memory = resumed.save()
        assert again == actions
        assert model.evaluate(policy).value == pytest.approx(best.value)


def test_a_model_that_is_held_by_its_structure_has_a_frame_and_a_controller():
    best = ecrm.load("example:seats").solve()
    frame = best.to_frame()
    assert best.value == pytest.approx(80012.09052865)
    assert frame.query("seats == 150 and time == 0")["action"].tolist() == ["open(4)"]
    assert "open(4)" in best._repr_html_()
    for policy in copies(best.policy, "reward"):
        assert policy.controller().act({"seats": 150}) == "open(4)"
