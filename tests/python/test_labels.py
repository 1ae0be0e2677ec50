"""States and actions come back as the values that went in."""

import datetime
import enum
import pickle
from fractions import Fraction

import ecrm
import numpy as np
import pytest

pd = pytest.importorskip("pandas")

Level = enum.Enum("Level", ["LOW", "HIGH"])

PAIRS = [
    (False, True),
    ("007", "7"),
    ("1", "2"),
    ("false", "true"),
    (0.5, 1e-5),
    (-1, 1),
    ((0, 1), (1, 0)),
    (Fraction(1, 3), Fraction(2, 3)),
    (pd.Timestamp("2026-01-01"), pd.Timestamp("2026-01-02")),
    (datetime.date(2026, 1, 1), datetime.date(2026, 1, 2)),
    (Level.LOW, Level.HIGH),
]


def rows(first, second):
    """The pair serves as states and as actions. In each state, the action of its own name costs 1 and the other 2."""
    return [
        (state, action, state, 1.0, 1 + (state != action)) for state in (first, second) for action in (first, second)
    ]


def from_frame(pair):
    frame = pd.DataFrame(rows(*pair), columns=["Was", "Did", "to", "probability", "cost"])
    return ecrm.from_frame(frame, columns={"state": "Was", "action": "Did"})


def from_function(pair):
    def step(state):
        return [(action, 1, to, cost) for at, action, to, _, cost in rows(*pair) if at == state]

    return ecrm.from_function(dict.fromkeys(pair, 0.5), step)


def assert_same(found, given):
    assert sorted(map(repr, pd.Series(list(found)).tolist())) == sorted(map(repr, given))


@pytest.mark.filterwarnings("ignore:.*W501")
@pytest.mark.parametrize("pair", PAIRS, ids=str)
@pytest.mark.parametrize("make", [from_frame, from_function])
def test_own_values(make, pair):
    model = make(pair)
    best = pickle.loads(pickle.dumps(model.solve(discount=0.5)))
    table = best.to_frame()
    for found in (model.states, best.actions, table["state"], table["action"]):
        assert_same(found, pair)
    assert_same([best.policy.controller().act(state) for state in pair], pair)
    for policy in (table, best.actions, {state: state for state in pair}):
        assert model.evaluate(policy, discount=0.5).value == pytest.approx(2)
    for state in pair:
        first = model.solve(discount=0.5, start=state).first_action
        assert first == (str(state) if type(state) is int else state)


@pytest.mark.parametrize("make", [from_frame, from_function])
def test_a_saved_policy_keeps_truth_values(make):
    make((False, True)).solve(discount=0.5).policy.save("policy.json")
    run = ecrm.load_policy("policy.json").controller()
    assert (run.act(False), run.act(True)) == (False, True)


def test_a_log_keeps_its_own_values():
    log = pd.DataFrame({"time": range(200), "state": [True, False] * 100, "action": ["01", "01", "1", "1"] * 50})
    best = ecrm.from_frame(log.assign(cost=log["action"].map({"01": 0, "1": 1})), log=True).solve(discount=0.5)
    assert dict(zip(best.state_labels, best.actions, strict=True)) == {False: "01", True: "01"}


@pytest.mark.parametrize("labels", [["007", "008"], ["1.10", "1.1"], ["01", "1e5"], ["NA", "TRUE"]])
@pytest.mark.filterwarnings("ignore:.*W5(01|31)")
def test_a_variables_labels_stay_texts_in_a_frame(labels):
    log = pd.DataFrame({"time": range(100), "code": labels * 50, "site": "north", "action": "go", "cost": 1})
    best = ecrm.from_frame(log, log=True, columns={"state": "code+site"}).solve(discount=0.5)
    assert set(best.to_frame()["code"]) == {state["code"] for state in best.state_labels} == set(labels)


@pytest.mark.parametrize(("action", "mark"), [(0, "-1"), (-1, "None"), ("go", "None"), (None, "nan")])
def test_a_terminal_states_mark_is_no_action(action, mark):
    model = ecrm.from_function(1, lambda state: [(action, 1, 0, 1), (5, 1, 0, 2)] if state else [])
    best = model.solve(discount=1)
    assert list(map(str, best.actions)) == [str(action), mark]
    assert model.evaluate(best.actions, discount=1).value == pytest.approx(1)


def test_numbered_actions_stay_numbers_beside_a_terminal_state():
    frame = pd.DataFrame([(0, 3, 1, 1.0, 1)], columns=["state", "action", "next", "probability", "cost"])
    assert ecrm.from_frame(frame).solve(discount=1).to_frame()["action"].tolist() == [3, "stay"]


@pytest.mark.parametrize("terminal", [2, [2], (2,), {2}, np.array([2])])
def test_terminal_states_in_any_collection(terminal):
    log = pd.DataFrame({"state": [0, 1] * 40, "action": "go", "next": [1, 2] * 40, "cost": 1})
    assert ecrm.from_frame(log, log=True, terminal=terminal).solve(discount=1, start=0).value == pytest.approx(2)
