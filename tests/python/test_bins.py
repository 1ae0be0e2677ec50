import ecrm
import numpy as np
import pandas as pd
import pytest

EDGES = [-10, -2.5, 0, 2.25, 10]
LABELS = ["-10 to <-2.5", "-2.5 to <0", "0 to <2.25", "2.25 to 10"]


@pytest.fixture
def log():
    rng = np.random.default_rng(2)
    level, heat = rng.uniform(-10, 10, 3000), rng.random(3000) < 0.5
    level[:5] = EDGES
    following = np.clip(0.5 * level + 4 * heat - 2 + rng.normal(0, 3, 3000), -10, 10)
    return pd.DataFrame(
        {"state": level, "action": np.where(heat, "heat", "wait"), "next": following, "cost": abs(following).round()}
    )


def bin_numbers(column):
    return np.minimum(np.digitize(column, EDGES), len(LABELS)) - 1


def optimal_values(log):
    steps = log.assign(state=bin_numbers(log["state"]), next=bin_numbers(log["next"]))
    values = np.zeros(len(LABELS))
    for _ in range(60):
        worth = steps.assign(worth=steps["cost"] + 0.5 * values[steps["next"]])
        values = worth.groupby(["state", "action"])["worth"].mean().groupby("state").min().to_numpy()
    return values


@pytest.mark.parametrize("bins", [EDGES, np.array(EDGES), {"state": EDGES}, "-10,-2.5,0,2.25,10"])
def test_the_state_and_the_next_state_are_cut_alike(log, bins):
    model = ecrm.from_frame(log, log=True, bins=bins)
    assert model.states == LABELS
    assert model.solve(discount=0.5).values == pytest.approx(optimal_values(log))


def test_a_count_gives_even_bins_with_round_edges_and_a_call_can_change_it(log):
    model = ecrm.from_frame(log.assign(next=log["next"] * 0.99, state=log["state"] * 0.987), log=True, bins=4)
    assert model.states == ["-9.9 to <-5", "-5 to <0", "0 to <5", "5 to 9.9"]
    assert model.solve(discount=0.5, bins=[-np.inf, 0, np.inf]).state_labels == ["under 0", "0 or more"]


def test_a_controller_takes_the_number(log):
    model = ecrm.from_frame(log, log=True, bins=EDGES)
    policy = model.evaluate(dict(zip(LABELS, ["heat", "wait", "heat", "wait"], strict=True)), discount=0.5).policy
    policy.save("p.json")
    policy.save("p.csv")
    assert policy.to_frame()["state"].tolist() == LABELS
    for one in (policy, ecrm.load_policy("p.json"), ecrm.load_policy("p.csv")):
        actions = [one.controller().act(level) for level in (-10, -2.5, 0.0, 2.2499, {"state": 10}, LABELS[0])]
        assert actions == ["heat", "wait", "heat", "heat", "wait", "heat"]
        with pytest.raises(ecrm.ModelError, match=r"10\.5, which is in no bin"):
            one.controller().act(10.5)


def test_a_lone_column_keeps_its_name(log):
    named = log.rename(columns={"state": "level", "next": "next_level"})
    model = ecrm.from_frame(named, log=True, columns="state=level", bins={"level": EDGES}, discount=0.5)
    best = model.solve()
    assert model.states == [{"level": label} for label in LABELS]
    assert best.values == pytest.approx(optimal_values(log))
    assert model.solve(start=LABELS[1]).value == pytest.approx(best.values[1])
    assert model.solve(terminal=LABELS[0]).values[0] == pytest.approx(0, abs=1e-8)
    best.policy.save("p.csv")
    for policy in (best.policy, ecrm.load_policy("p.csv")):
        run = policy.controller()
        assert [run.act({"level": 3.37}), run.act(-3.37)] == [best.actions[3], best.actions[0]] == ["wait", "heat"]


def test_one_of_several_columns_in_histories(log):
    rows = log.rename(columns={"state": "water level"}).drop(columns="next")
    rows = rows.assign(time=range(len(rows)), site=np.where(rows.index % 3, "north", "south"))
    rows.loc[7, "water level"] = -999
    model = ecrm.from_frame(rows, log=True, columns="state=water level+site", bins={"water level": 2}, missing=-999)
    assert [state["water_level"] for state in model.states] == ["-10 to <0"] * 2 + ["0 to 10"] * 2
    best = model.solve(discount=0.5, bins={"water level": EDGES})
    assert [label.get_text() for label in best.plot(x="water_level").get_xticklabels()] == LABELS
    assert model.evaluate(best.to_frame(), discount=0.5, bins={"water level": EDGES}).value == pytest.approx(best.value)
    assert best.policy.controller().act({"water_level": 1.3, "site": "south"}) == best.actions[5]
    with pytest.raises(ecrm.ModelError, match="several columns"):
        ecrm.from_frame(rows, log=True, columns="state=water level+site", bins=2)


@pytest.mark.parametrize(
    ("cell", "bins", "words"),
    [
        (10.5, EDGES, r"(?s)`10\.5` in column `next` is outside the bins.*frame\.iloc\[8\]"),
        ("high", 3, r"(?s)`high` in column `next` is not a finite number.*missing=.*frame\.iloc\[8\]"),
        (0, [0, 5, 5], "edges that ascend"),
        (0, [0, float("nan")], "edges that are numbers"),
        (0, [5], "at least two edges"),
        (0, 2.5, "a count from 1"),
        (0, {"cost": 3}, "no column of the state"),
    ],
)
def test_mistakes(log, cell, bins, words):
    log = log.astype({"next": object})
    log.loc[8, "next"] = cell
    with pytest.raises(ecrm.ModelError, match=words):
        ecrm.from_frame(log, log=True, bins=bins)


def test_a_log_of_raw_measurements_is_told_of_bins(log):
    with pytest.raises(ecrm.ModelError, match=r'(?s)never leaves.*bins=\{"state": 10\}'):
        ecrm.from_frame(log, log=True)
    with pytest.warns(ecrm.ModelWarning, match=r'(?s)thin.*bins=\{"state": 10\}'):
        ecrm.from_frame(log.round(1), log=True).solve(discount=0.5)
