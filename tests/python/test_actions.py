import copy
import json
import pickle

import ecrm
import pandas as pd
import pytest

SHOP = """
discount 0.9
state stock in 0..2
start stock = 0
terminal when stock == 2
action order(units in 1..2, rush in bool, by_road in {van, lorry}, share in [0.25, 0.5]) when stock == 0 {
  cost 3 - 2 * int(units == 1) + int(not rush) + int(by_road == van) + share
  next stock = 1
}
action sell when stock == 1 { cost 1; next stock = 2 }
"""
ORDER = "order(1, true, lorry, 0.25)"
ARGUMENTS = {"units": 1, "rush": True, "by_road": "lorry", "share": 0.25}
CREWS = """
fleet pump in rows("pumps.csv")
discount 0.9
state worn in bool
start worn = true
action run { cost pump.loss * int(worn); fails ~ bernoulli(0.2); next worn = worn or fails }
action fix(crew in 1..2) when worn { cost 3 - crew; track busy crew; next worn = false }
require busy <= 2 each step
"""


def check_order(action):
    assert (action, action.name, action.arguments) == (ORDER, "order", ARGUMENTS)
    assert [type(value) for value in action.arguments.values()] == [int, bool, str, float]


def test_an_action_is_its_text_wherever_it_comes_back():
    model = ecrm.parse(SHOP)
    best = model.solve()
    best.policy.save("policy.json")
    policies = [best.policy, ecrm.load_policy("policy.json")]
    policies += [pickle.loads(pickle.dumps(policy)) for policy in policies]
    for action in [
        best.first_action,
        best.actions[0],
        pickle.loads(pickle.dumps(best)).first_action,
        pickle.loads(pickle.dumps(best.first_action)),
        copy.deepcopy(best.first_action),
        model.evaluate(best.policy).first_action,
        model.simulate(episodes=1, trace=1).trace[0][0]["action"],
        model.sweep({"discount": [0.5]}).to_frame()["first_action"][0],
        model.sweep({"discount": [0.5]}).rows[0].first_action,
        *(policy.controller().act({"stock": 0}) for policy in policies),
        *(policy.to_frame()["action"][0] for policy in policies),
    ]:
        check_order(action)
        assert {ORDER: 1}[action] == 1
        assert (repr(action), json.dumps(action)) == (repr(ORDER), json.dumps(ORDER))
    assert (best.actions[1].name, best.actions[1].arguments, best.actions[2]) == ("sell", {}, None)
    assert type(best.to_dict()["first_action"]) is str


@pytest.mark.parametrize(
    "options", [{"horizon": 3}, {"require": "steps <= 5"}, {"measure": "total", "alpha": 0.3, "lam": 0.5}]
)
def test_the_names_are_saved_whatever_was_solved(options):
    ecrm.parse(SHOP).solve(**options).policy.save("policy.json")
    check_order(ecrm.load_policy("policy.json").controller().act({"stock": 0}))


def test_a_file_without_the_names_has_positions():
    ecrm.parse(SHOP).solve().policy.save("policy.csv")
    policy = ecrm.load_policy("policy.csv")
    assert policy.controller().act({"stock": 0}).arguments == dict(enumerate(ARGUMENTS.values()))
    assert policy.to_frame()["action.2"][0] == "lorry"


@pytest.mark.filterwarnings("ignore::ecrm.ModelWarning")
def test_lists_and_strings_keep_their_commas():
    text = r"""
        discount 0.5
        state s in 0..0
        start s = 0
        action go(pair in [[1, -2], [3, 4]], word in ["a, \"b\")", "7"], span in [0..2]) { cost pair[0] }
    """
    assert ecrm.parse(text).solve().first_action.arguments == {"pair": (1, -2), "word": 'a, "b")', "span": (0, 1, 2)}


def test_a_frame_has_a_column_for_each_argument_after_its_others():
    frame = ecrm.parse(SHOP).solve().to_frame()
    assert list(frame.columns) == ["stock", "action", "value", *ARGUMENTS]
    assert frame.loc[0, list(ARGUMENTS)].to_dict() == ARGUMENTS
    assert frame.loc[1:, list(ARGUMENTS)].isna().all(axis=None)
    assert frame.query("units == 1 and rush")["stock"].tolist() == [0]
    assert ecrm.parse(SHOP).sweep({"discount": [0.5]}).to_frame()["first_action.units"].tolist() == [1]


@pytest.mark.parametrize(
    ("name", "is_taken"),
    [(name, True) for name in ("Stock", "value", "prob", "probabilty", "time_to", "next_threshold", "idaction")]
    + [(name, False) for name in ("a", "p", "choice", "unit", "self")],
)
def test_no_name_of_an_argument_changes_how_the_frame_is_read(name, is_taken):
    text = f"""
        discount 0.9
        state stock in 0..3
        start stock = 0
        action order({name} in 0..3 - stock) {{ cost abs(stock + {name} - 3) + 1; next stock ~ uniform(0..3) }}
    """
    model = ecrm.parse(text)
    frame = model.solve().to_frame()
    assert frame[f"action.{name}" if is_taken else name].tolist() == [3, 2, 1, 0]
    frame.to_csv("edited.csv", index=False)
    assert [model.evaluate(policy).value for policy in (frame, "edited.csv")] == pytest.approx([10, 10])
    assert ecrm.load_policy("edited.csv").controller().act({"stock": 1}) == "order(2)"


@pytest.mark.parametrize("relax", [False, True])
def test_a_fleet_has_them(relax):
    register = pd.DataFrame({"pump": ["north", "south"], "loss": [9, 0]})
    best = ecrm.parse(CREWS, data={"pumps.csv": register}).solve(relax=relax)
    assert best.now[0].action.arguments == {"crew": 2}
    assert best.now.to_frame()["crew"][0] == 2
    best.policy.save("plan.json")
    loaded = ecrm.load_policy("plan.json")
    for policy in (best.policy, loaded, pickle.loads(pickle.dumps(loaded))):
        actions = policy.controller().act([True, True])
        assert [(action.name, action.arguments) for action in actions] == [("fix", {"crew": 2}), ("run", {})]
        frame = policy.to_frame()
        fixing = frame[frame["action"].str.startswith("fix")]
        crews = fixing["crew" if relax else "north.crew"].tolist()
        assert crews == [int(action[4]) for action in fixing["action"]] != []


def test_a_policy_for_hidden_states_has_them():
    text = """
        horizon 2
        discount 1
        hidden state side in 0..1
        start side ~ {0: 0.1, 1: 0.9}
        action guess(door in 0..1) { cost int(door != side); observe side }
    """
    best = ecrm.parse(text).solve()
    best.policy.save("policy.json")
    assert best.first_action.arguments == {"door": 1}
    for policy in (best.policy, ecrm.load_policy("policy.json")):
        run = policy.start()
        assert [run.action.arguments, run.observe(0).arguments] == [{"door": 1}, {"door": 0}]
        assert set(policy.to_frame()["door"].dropna()) == {0, 1}


def test_the_labels_of_a_table_stay_plain():
    table = pd.DataFrame({"state": ["s"], "action": ["go(1)"], "next": ["s"], "probability": [1], "cost": [1]})
    best = ecrm.from_frame(table).solve(discount=0.5)
    assert type(best.first_action) is str
    assert list(best.to_frame().columns) == ["state", "action", "value"]


def test_a_blank_argument_does_not_stop_a_frame_from_going_to_json():
    model = """discount 0.9
        state s in 0..1
        start s = 0
        action order(units in 1..2, rush in bool) when s == 0 { cost units + int(rush); next s = 1 }
        action wait when s == 1 { next s = 0 }"""
    rows = json.loads(json.dumps(ecrm.parse(model).solve().to_frame().astype(object).values.tolist()))
    assert rows[0][-2:] == [1, False]
