import ecrm
import numpy as np
import pytest

pd = pytest.importorskip("pandas")

MACHINE = [
    ("new", "run", "new", 2 / 3, 0),
    ("new", "run", "worn", 1 / 3, 0),
    ("worn", "run", "worn", 0.9, 2),
    ("worn", "run", "worn", 0.1, 20),
    ("worn", "fix", "new", 1, 9),
]
COLUMNS = ["state", "action", "next", "probability", "cost"]
SALES = """
param price = 2.0
param mode = "cheap"
param on = true
param extra = [0, 0]
horizon 1
discount 1
state s in 0..0
start s = 0
action sell { reward if on and mode == "dear" then price * sum(column("sales.csv", "units")) + sum(extra) else 0 }
"""


def test_parameters_of_every_type_and_a_frame_for_a_file():
    params = {"mode": "dear", "on": np.True_, "extra": np.array([1, 2])}
    model = ecrm.parse(SALES, params=params, data={"sales.csv": pd.DataFrame({"units": [1, 2.5]})})
    assert model.solve().value == pytest.approx(10)
    assert model.with_params(price=np.float32(4)).solve().value == pytest.approx(17)
    assert model.solve(params={"price": 1}).value == pytest.approx(6.5)
    assert model.solve().value == pytest.approx(10)
    assert model.sweep({"price": [1, 3]}).to_frame()["value"].tolist() == pytest.approx([6.5, 13.5])


def test_a_frame_that_stands_in_for_no_file_is_warned_of(tmp_path):
    (tmp_path / "m.ecrm").write_text(SALES)
    (tmp_path / "sales.csv").write_text("units\n5\n")
    with pytest.warns(ecrm.ModelWarning, match="no file `sale.csv`") as caught:
        best = ecrm.load("m.ecrm", params={"mode": "dear"}, data={"sale.csv": {"units": [1]}}).solve()
    assert (best.value, caught[0].filename) == (pytest.approx(10), __file__)


def test_a_model_keeps_its_text(tmp_path):
    (tmp_path / "m.ecrm").write_text("param c = 1\ndiscount 0.5\nstate s in 0..0\nstart s = 0\naction a { cost c }")
    model = ecrm.load(tmp_path / "m.ecrm")
    (tmp_path / "m.ecrm").unlink()
    assert model.with_params(c=2).solve().value == pytest.approx(4)


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame,
        lambda frame: frame.set_index(["state", "action"]),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.astype({"state": "category", "cost": "float32"}),
        lambda frame: frame.iloc[::-1],
        lambda frame: frame.to_dict("list"),
    ],
)
def test_frames(change):
    best = ecrm.from_frame(change(pd.DataFrame(MACHINE, columns=COLUMNS))).solve(discount=0.9, start="new")
    assert best.value == pytest.approx(270 / 13)
    assert dict(zip(best.state_labels, best.actions, strict=True)) == {"new": "run", "worn": "fix"}


def test_a_missing_cell_names_its_row():
    frame = pd.DataFrame(MACHINE, columns=COLUMNS)
    frame.loc[3, "probability"] = np.nan
    with pytest.raises(ecrm.ModelError, match=r"(?s)`probability` cell is empty.*iloc\[3\]"):
        ecrm.from_frame(frame)


def test_a_history_with_dates_reads_as_its_file_does():
    rng = np.random.default_rng(1)
    log = pd.DataFrame(
        {
            "date": pd.date_range("2026-01-01", periods=400),
            "state": rng.integers(0, 3, 400),
            "action": rng.choice(["a", "b"], 400),
            "cost": rng.integers(0, 5, 400) / 4,
        }
    ).sample(frac=1, random_state=1)
    log.to_csv("log.csv", index=False)
    ours, theirs = (
        model.solve(discount=0.9) for model in (ecrm.from_frame(log, log=True), ecrm.load("log.csv", log=True))
    )
    assert (ours.value, ours.logged) == (theirs.value, theirs.logged)
    assert ours.observations.to_frame()["count"].min() > 30


def test_a_function_keeps_its_own_states_and_actions():
    def step(state):
        left, _ = state
        if left > 0:
            yield ("walk", 1), 1, (left - 1, "a"), 1
            yield ("jump", 2), 0.5, (max(left - 2, 0), "a"), 0.5
            yield ("jump", 2), 0.5, state, 0.5

    model = ecrm.from_function((4, "a"), step)
    best = model.solve(discount=1)
    assert best.value == pytest.approx(2)
    assert best.policy.controller().act((np.int64(4), "a")) == ("jump", 2)
    assert best.actions[model.states.index((0, "a"))] is None
    assert ecrm.from_function({(4, "a"): 0.5, (2, "a"): 0.5}, step).solve(discount=1).value == pytest.approx(1.5)


@pytest.mark.parametrize("kind", [ValueError, TypeError, ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_in_a_function_comes_back_as_itself(kind):
    mine = kind("mine")

    def step(state):
        yield "go", 1, state, 0
        raise mine

    with pytest.raises(kind) as caught:
        ecrm.from_function(0, step)
    assert caught.value is mine


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (lambda s: [("go", 1, s)], "an outcome is"),
        (lambda s: [("go", "1", s, 0)], "an outcome is"),
        (lambda s: [("go", 1, [s], 0)], "not hashable"),
        (lambda s: [("go", 0.5, s, 0)], "add up to 0.5"),
        (lambda s: [("go", 1, s, float("nan"))], "amount NaN"),
        (lambda s: [("go", 1, "0", 0)], "two states print as `0`"),
        (lambda s: [("go", 1, s + 1, 0)], "more than 50 states"),
    ],
)
def test_a_wrong_function_is_refused_by_cause(step, words):
    with pytest.raises(ecrm.ModelError, match=words):
        ecrm.from_function(0, step, limit={"states": 50})


@pytest.mark.parametrize("name", ["FrozenLake-v1", "CliffWalking-v1", "Taxi"])
def test_gymnasium_pays_what_was_promised(name):
    gym = pytest.importorskip("gymnasium")
    env = gym.make(next(known for known in gym.registry if known.startswith(name))).unwrapped
    best = ecrm.from_gymnasium(env).solve(discount=0.95)
    run, totals = best.policy.controller(), []
    for episode in range(400):
        state, _ = env.reset(seed=episode)
        run.reset()
        total, done = 0.0, False
        while not done:
            weight = 0.95**run.time
            state, reward, done, _, _ = env.step(run.act(state))
            total += weight * reward
        totals.append(total)
    assert abs(np.mean(totals) - best.value) <= 4 * np.std(totals) / 20 + 1e-6
