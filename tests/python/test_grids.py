"""Each model's best action names the point that it is at, so a controller shows where it took a number to be."""

import json
import pickle
import random
from fractions import Fraction
from pathlib import Path

import ecrm
import pandas as pd
import pytest


def mirror(domain, start=None):
    return ecrm.parse(f"""
        discount 0.5
        state level in {domain}
        state count in 0..1
        start level ~ uniform({start or domain}), count = 0
        action name(point in {domain}) {{ cost abs(point - level) }}
    """)


def point_for(policy, level, count=0):
    return policy.controller().act({"level": level, "count": count}).arguments.popitem()[1]


def saved(policy, name):
    policy.save(name)
    return ecrm.load_policy(name)


def without_legend(policy):
    """Its file as earlier releases wrote it."""
    policy.save("old.json")
    fields = json.loads(Path("old.json").read_text())
    for owner in [fields, *fields.get("kinds", [])]:
        owner.pop("grids", None)
        owner.pop("arguments", None)
    Path("old.json").write_text(json.dumps(fields))
    return ecrm.load_policy("old.json")


def test_a_number_goes_to_the_nearest_point_and_a_tie_to_the_higher():
    policy = mirror("-0.3..0.9 by 0.1").solve().policy
    points = [Fraction(tenths, 10) for tenths in range(-3, 10)]
    levels = [Fraction(n, 100) for n in [*range(-30, 91, 5), *random.Random(1).sample(range(-30, 91), 20)]]
    expected = [float(min(points, key=lambda point: (abs(point - level), -point))) for level in levels]
    copies = [saved(policy, "p.json"), saved(policy, "p.csv"), without_legend(policy)]
    for one in [policy, *copies, pickle.loads(pickle.dumps(policy))]:
        assert [point_for(one, float(level)) for level in levels] == expected
        assert point_for(one, -0.1 - 0.2) == -0.3
        for level in (0.901, -0.31):
            with pytest.raises(
                ecrm.ModelError, match=f"`level` is {level}, which is outside its grid from -0.3 to 0.9"
            ):
                point_for(one, level)
        for level, count in ((0.14, 0.4), (float("nan"), 0), (float("inf"), 0)):
            with pytest.raises(ecrm.ModelError, match="no state"):
                point_for(one, level, count)


@pytest.mark.parametrize(
    ("domain", "level", "point"), [("0..200 by 50", 130.2, 150), ("0..4 by 1", 2.4, 2), ("[0.5, 1.0, 4.0]", 2.4, 1)]
)
def test_whatever_splits_a_next_value_takes_any_number(domain, level, point):
    policy = mirror(domain).solve().policy
    assert [point_for(one, level) for one in (policy, saved(policy, "p.json"))] == [point, point]


@pytest.mark.parametrize("domain", ["0..4", "[0, 2, 4]"])
def test_integers_take_no_other_number(domain):
    policy = mirror(domain).solve().policy
    for one in (policy, saved(policy, "p.json"), saved(policy, "p.csv")):
        with pytest.raises(ecrm.ModelError, match="nearest known state is `level=2, count=0`"):
            point_for(one, 2.1)


def test_a_point_that_the_policy_does_not_know_is_not_passed_over():
    policy = mirror("0..2 by 0.25", start="[0.0, 0.25, 2.0]").solve().policy
    for one in (policy, saved(policy, "p.json")):
        with pytest.raises(ecrm.ModelError, match=r"was taken as `level=0\.5, count=0`"):
            point_for(one, 0.45)
    for one in (without_legend(policy), saved(policy, "p.csv")):
        assert point_for(one, 1.9) == 2
        with pytest.raises(ecrm.ModelError, match=r"knows no value between 0\.25 and 2"):
            point_for(one, 0.45)


def test_an_array_a_bare_number_and_the_time():
    text = """
        horizon 2
        discount 1
        state tank[2] in 0..1 by 0.5
        start tank = [0.5, 1.0]
        action name(point in 0..3 by 0.5) { cost abs(point - tank[0] - tank[1] - time) }
    """
    policy = ecrm.parse(text).solve().policy
    for one in (policy, saved(policy, "p.json")):
        run = one.controller()
        assert [run.act({"tank": [0.6, 0.8]}), run.act([0.3, 0.99])] == ["name(1.5)", "name(2.5)"]


def test_labels_that_look_like_a_grid_are_none():
    log = pd.DataFrame(
        {"x": [0.5, 1.5], "y": [0, 0], "next_x": [1.5, 0.5], "next_y": [0, 0], "action": "go", "cost": 1}
    )
    with pytest.warns(ecrm.ModelWarning, match="thin"):
        policy = ecrm.from_frame(log, log=True, columns="state=x+y").solve(discount=0.5).policy
    for one in (policy, saved(policy, "p.json")):
        with pytest.raises(ecrm.ModelError, match="no state"):
            one.controller().act({"x": 0.6, "y": 0})


@pytest.mark.parametrize("relax", [False, True])
def test_each_unit_of_a_fleet_has_its_own_grid(relax):
    text = """
        fleet tank in rows("tanks.csv")
        discount 0.5
        state level in 0..1 by tank.gap
        start level ~ uniform(0..1 by tank.gap)
        action name(point in 0..1 by 0.25) { cost abs(point - level); track busy point }
        require busy <= 2 each step
    """
    register = pd.DataFrame({"tank": ["fine", "coarse"], "gap": [0.25, 0.5]})
    policy = ecrm.parse(text, data={"tanks.csv": register}).solve(relax=relax).policy
    saved(policy, "p.json").save("again.json")
    kinds = json.loads(Path("again.json").read_text())["kinds"]
    assert sorted(len(kind["grids"][0]["points"]) for kind in kinds) == [3, 5]
    for one in (policy, pickle.loads(pickle.dumps(saved(policy, "p.json"))), without_legend(policy)):
        assert one.controller().act([0.3, {"level": 0.3}]) == ["name(0.25)", "name(0.5)"]
        with pytest.raises(ecrm.ModelError, match=r"(?s)outside its grid.*for `coarse`"):
            one.controller().act([0.3, 1.1])


def test_a_visible_variable_beside_hidden_ones():
    text = """
        horizon 2
        discount 1
        hidden state side in bool
        state level in 0..1 by 0.5
        start side ~ bernoulli(0.5), level ~ uniform(0..1 by 0.5)
        action name(point in 0..1 by 0.5) { cost abs(point - level); next level ~ uniform(0..1 by 0.5); observe side }
    """
    policy = ecrm.parse(text).solve().policy
    for one in (policy, saved(policy, "p.json")):
        run = one.start(level=0.4)
        assert [run.action, run.observe(True, level=0.8)] == ["name(0.5)", "name(1)"]
