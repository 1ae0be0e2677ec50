import html
import json
import pickle
import subprocess
import sys

import ecrm
import pytest

pytest.importorskip("pandas")

CALLS = [
    ("inventory", "check", {}, []),
    ("inventory", "solve", {"lam": 0.8, "params": {"capacity": 10}}, ["--lambda", "0.8", "--set", "capacity=10"]),
    ("pump", "solve", {"horizon": "average", "lam": 0}, ["--horizon", "average", "--lambda", "0"]),
    ("pump", "solve", {"horizon": 8, "measure": "total"}, ["--horizon", "8", "--measure", "total"]),
    ("pump", "solve", {"radius": 0.01, "start": {"age": 3}}, ["--radius", "0.01", "--start", "age=3"]),
    ("spares", "solve", {}, []),
    ("icu", "simulate", {"steps": 20}, ["--steps", "20"]),
    ("salmon", "solve", {"refine": 2}, ["--refine", "2"]),
    ("inventory", "evaluate", {"policy": "top_up"}, ["--policy", "top_up"]),
    ("pump", "compare", {"measures": ["step", "nested"]}, ["--measures", "step,nested"]),
    ("spares", "frontier", {"against": "lost", "require": "none"}, ["--against", "lost", "--require", "none"]),
    (
        "boiler",
        "sensitivity",
        {"samples": 9, "range": {"descale": (20, 40)}},
        ["--samples", "9", "--range=descale=20:40"],
    ),
    ("pump", "simulate", {"episodes": 50}, ["--episodes", "50"]),
    ("pump", "simplify", {}, []),
    ("pump", "verify", {"claim": "value rises with age"}, ["--claim", "value rises with age"]),
    ("pump", "sweep", {"vary": {"lam": [0, 1], "alpha": [0.1, 0.2]}}, ["--vary=lambda=0,1", "--vary=alpha=0.1,0.2"]),
    ("pump", "learn", {"episodes": 20}, ["--episodes", "20"]),
    ("pump", "report", {"output": "page.html"}, ["--output", "page.html"]),
    ("pump", "export", {"output": "pump.npz"}, ["--output", "pump.npz"]),
]


def command(*words):
    return subprocess.run([sys.executable, "-m", "ecrm", *words], capture_output=True, text=True)


@pytest.mark.parametrize(("example", "name", "keywords", "flags"), CALLS)
def test_a_method_is_its_command(example, name, keywords, flags):
    result = getattr(ecrm.load(f"example:{example}"), name)(**keywords)
    printed = json.loads(command(name, f"example:{example}", *flags, "--json").stdout)
    for found in (result, pickle.loads(pickle.dumps(result))):
        assert {**found.to_dict(), "seconds": 0, "diagnostics": 0} == {**printed, "seconds": 0, "diagnostics": 0}
        assert [one.code for one in found.diagnostics] == [one["code"] for one in printed["diagnostics"]]
        assert len(found.to_frame()) > 0
        assert str(found).split()[0] in html.unescape(found._repr_html_())
        if hasattr(found, "plot"):
            pyplot = pytest.importorskip("matplotlib.pyplot")
            assert found.plot().has_data()
            pyplot.close()


def test_every_command_has_a_method():
    listed = command("--help").stdout.split("Commands:")[1]
    names = {line.split()[0] for line in listed.splitlines() if "<MODEL>" in line} - {"repl"}
    assert len(names) > 10
    assert names <= set(dir(ecrm.Model))


def test_states_values_and_actions_line_up():
    model = ecrm.load("example:maintenance", lam=0)
    best, state = model.solve(), {"wear": [1, 0, 2]}
    there = model.solve(start=state)
    assert best.values[model.states.index(state)] == pytest.approx(there.value)
    assert best.actions[model.states.index(state)] == there.first_action


def test_a_model_is_read_once(tmp_path):
    (tmp_path / "m.csv").write_text("state,action,next,probability,cost\na,b,a,1,1\n")
    model = ecrm.load("m.csv")
    first = model.solve(discount=0.9).value
    (tmp_path / "m.csv").unlink()
    assert (first, model.solve(discount=0.5, lam=0.5).value) == pytest.approx((10, 2))


def test_a_policy_with_memory_has_no_plain_actions():
    with pytest.raises(ecrm.ModelError, match="depends on its threshold"):
        _ = ecrm.load("example:insurance").solve().actions


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda model: model.solve(alpah=0.1), "did you mean `alpha`"),
        (lambda model: model.solve(alpha=2), "alpha"),
        (lambda model: model.solve(alpha=float("nan")), "`alpha` needs a number"),
        (lambda model: model.solve(alpha=True), "needs a value"),
        (lambda model: model.solve(alpha=object()), "no value here"),
        (lambda model: model.solve(deterministic="no"), "True or False"),
        (lambda model: model.solve(params={"capasity": 3}), "capacity"),
        (lambda model: model.solve(start={"stock": 99}), "outside 0..20"),
        (lambda model: model.solve(lam=0, require="total >= 1e9"), "cannot be met"),
        (lambda model: model.evaluate([1, 2]), "each of the model's 21 states"),
        (lambda model: model.sweep({"lam": [0]}, output="a.csv", slurm=True), "in Python"),
        (lambda model: model.check().policy, "no policy"),
        (lambda model: ecrm.load("absent.ecrm"), "absent.ecrm"),
        (lambda model: ecrm.parse("state x in"), "<text>:1"),
    ],
)
def test_mistakes(call, words):
    with pytest.raises(ecrm.ModelError, match=words) as caught:
        call(ecrm.load("example:inventory"))
    assert pickle.loads(pickle.dumps(caught.value)).diagnostics == caught.value.diagnostics


def test_labels_survive_frames_and_html():
    labels = ["NA", "007", "=1+1", "<b>"]
    best = ecrm.from_function("NA", lambda s: [(s, 1, labels[labels.index(s) - 1], 1)]).solve(discount=0.5)
    assert sorted(best.to_frame()["state"]) == sorted(best.to_frame()["action"]) == sorted(labels)
    assert "&lt;b&gt;" in best._repr_html_()


def test_the_command_gives_its_exit_code():
    assert command("solve", "example:pump", "--nonsense").returncode == 2
