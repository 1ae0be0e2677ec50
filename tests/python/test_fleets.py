import pickle

import ecrm
import pytest

PUMPS = """
fleet pump in rows("pumps.csv")
discount 0.9
state worn in bool
start worn = true
action run { cost pump.loss * int(worn); fails ~ bernoulli(pump.wear); next worn = worn or fails }
action fix when worn { cost 1; track busy 1; next worn = false }
require busy <= 1 each step
"""


@pytest.fixture
def register():
    pandas = pytest.importorskip("pandas")
    return pandas.DataFrame({"pump": ["north", "south", "east"], "wear": [0.1, 0.2, 0.3], "loss": [5, 9, 2]})


@pytest.mark.parametrize("relax", [False, True])
def test_a_frame_is_the_register_and_the_policy_runs_from_its_file(register, tmp_path, relax):
    best = ecrm.parse(PUMPS, data={"pumps.csv": register}).solve(relax=relax)
    assert list(best.now.to_frame().action) == ["run", "fix", "run"]
    best.policy.save(tmp_path / "plan.json")
    for policy in (ecrm.load_policy(tmp_path / "plan.json"), pickle.loads(pickle.dumps(best)).policy):
        run = policy.controller()
        assert policy.units == ["north", "south", "east"]
        assert run.act([{"worn": True}, True, "worn=true"]) == ["run", "fix", "run"]
        assert run.act(register.assign(worn=[True, False, True])[["worn"]]) == ["fix", "run", "run"]
        assert run.time == 2


def test_the_optimum_lies_between_the_bound_and_the_sampled_policy(register):
    model = ecrm.parse(PUMPS, data={"pumps.csv": register})
    exact, relaxed = model.solve(), model.solve(relax=True)
    assert relaxed.bound <= exact.value <= relaxed.confidence_interval[1] + 0.05
    assert model.evaluate(exact.policy).value == pytest.approx(exact.value)
    assert list(relaxed.to_frame().columns) == ["unit", "worn", "action", "priority", "now"]


def test_mistakes_name_the_unit(register):
    with pytest.raises(ecrm.ModelError, match="east"):
        ecrm.parse(PUMPS, data={"pumps.csv": register.assign(wear=[0.1, 0.2, 1.3])}).solve()
    best = ecrm.parse(PUMPS, data={"pumps.csv": register}).solve()
    with pytest.raises(ecrm.ModelError, match="3 units, but 1 state"):
        best.policy.controller().act([True])
    with pytest.raises(ecrm.ModelError, match="no list of its states"):
        _ = best.values
