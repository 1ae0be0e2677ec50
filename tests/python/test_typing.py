"""The declared options and fields, against the library's own lists and real results."""

import inspect
import os
import re
import subprocess
import sys
import types
import typing
from pathlib import Path
from typing import Any, Literal

import ecrm
import pytest
from ecrm import _keywords
from ecrm._records import ByName, Record, Records

COMMANDS = [
    name for name in vars(ecrm.Model) if name[0] != "_" and name not in ("diagnostics", "states", "with_params")
]
LOADERS = ["load", "parse", "from_arrays", "from_frame", "from_function", "from_gymnasium", "load_policy"]
ONLY_FOR_THE_COMMAND = {
    "shard",
    "merge",
    "slurm",
    "partition",
    "time",
    "account",
    "sbatch",
    "tasks",
    "retries",
    "detach",
}


def declared_options(function):
    name = re.search(r"(\w+)\]", inspect.signature(function).parameters["options"].annotation)[1]
    return typing.get_type_hints(getattr(_keywords, name))


def refusal(command, **options):
    with pytest.raises(ecrm.ModelError) as caught:
        ecrm.load("example:pump", **options) if command is None else run(command, options)
    return str(caught.value)


def run(command, options):
    return ecrm.load("example:pump")._run(ecrm.Result, command, options)


def real_options(command):
    return set(refusal(command, zzzzzzzzzzzz=1).split("its options are ")[1].split(", "))


def alternatives(kind):
    return typing.get_args(kind) if typing.get_origin(kind) in (typing.Union, types.UnionType) else (kind,)


@pytest.mark.parametrize("name", [*COMMANDS, *LOADERS])
def test_the_declared_options_are_the_real_ones(name):
    command = name if name in COMMANDS else None
    function = getattr(ecrm.Model if command else ecrm, name)
    declared, real = declared_options(function), real_options(command) - ONLY_FOR_THE_COMMAND
    assert set(declared) == real - set(inspect.signature(function).parameters)
    for option in set(declared) - {"start", "terminal", "amounts", "policy"}:
        is_switch = "is True or False" in refusal(command, **{option: "?", "zzzzzzzzzzzz": 1})
        assert is_switch == (bool in alternatives(declared[option])), option
        words = {
            word
            for kind in alternatives(declared[option])
            if typing.get_origin(kind) is Literal
            for word in typing.get_args(kind)
        }
        if words:
            needed = refusal(command, **{option: "?"}).split(" needs ")[1].split(", but got")[0]
            listed = re.sub(r"^one of|^a number of decisions [^`]*|\(.*\)|\bor\b", "", needed)
            assert words == set(re.findall(r"[a-z-]+", listed)), option


def check(value, kind, place, seen):
    """Fails unless a value is of a declared type. Each field that it meets is added to those `seen`."""
    options = alternatives(kind)
    if value is None:
        assert Any in options or type(None) in options, f"{place} is None"
        return
    kind = next((one for one in options if typing.get_origin(one) is Literal and value in one.__args__), options[0])
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if kind is Any or (kind is ecrm.Action and Any in options and ".csv" in place):
        return
    if origin is Literal:
        assert value in inner, place
    elif origin in (list, Records):
        assert isinstance(value, origin) or value == [], place
        for item in value:
            check(item, inner[0], f"{place}[]", seen)
    elif origin in (ByName, dict):
        assert isinstance(value, Record if origin is ByName else dict), place
        for name in value:
            check(value[name], inner[-1], f"{place}[{name}]", seen)
    elif issubclass(kind, (Record, ecrm.Result)):
        fields = fields_of(kind)
        for name in value.to_dict() if isinstance(value, ecrm.Result) else value.keys():
            name = {"lambda": "lam", "from": "from_"}.get(name, name)
            if isinstance(getattr(kind, name, None), property) and name not in fields:
                continue
            assert name in fields, f"{place}.{name} is not declared"
            seen.add(name)
            check(getattr(value, name), fields[name], f"{place}.{name}", seen)
    else:
        assert isinstance(value, (int, float) if kind is float else kind), f"{place} is {value!r}"


def fields_of(kind):
    fields = {name: hint for name, hint in typing.get_type_hints(kind).items() if name[0] != "_"}
    for name in ("tracked", "requirements"):
        if isinstance(getattr(kind, name, None), property):
            fields[name] = typing.get_type_hints(getattr(kind, name).fget)["return"]
    return fields


CALLS = [
    ("pump", "solve", {"explain": True, "grid": 4, "tau": 1}),
    ("pump", "solve", {"explain": True, "radius": 0.05}),
    ("pump", "solve", {"measure": "entropic", "aversion": 0.01, "horizon": 5}),
    ("inspections.csv", "solve", {"explain": True, "confidence": 0.9, "discount": 0.9}),
    ("spares", "solve", {"explain": True}),
    ("retirement", "solve", {"explain": True}),
    ("tiger", "solve", {"explain": True}),
    ("bridges", "solve", {"episodes": 20}),
    ("spares", "check", {}),
    ("seats", "check", {}),
    ("tiger", "check", {}),
    ("bridges", "check", {}),
    ("sick-sicker", "evaluate", {"policy": "with_a", "explain": True}),
    ("bearing", "tune", {"candidates": 3}),
    ("tiger", "simulate", {"episodes": 20}),
    ("parts", "solve", {}),
    ("sick-sicker", "compare", {}),
    ("spares", "frontier", {"against": "lost", "require": "none", "at": 1}),
    ("sick-sicker", "frontier", {"against": "spent", "gain": "qalys"}),
    ("sick-sicker", "sensitivity", {"samples": 5, "over": {"worth": [0, 1e5]}}),
    ("spares", "sensitivity", {"samples": 2, "range": {"holding": (0.9, 1.1)}}),
    ("spares", "simulate", {"episodes": 20, "trace": 1, "explain": True}),
    ("pump", "forecast", {"steps": 3}),
    ("pump", "simplify", {}),
    ("tiger", "simplify", {}),
    ("pump", "sweep", {"vary": {"lam": [0, 1]}}),
    ("pump", "report", {"output": "page.html", "explain": True}),
    ("pump", "verify", {"claim": "value falls with age"}),
    ("pump", "verify", {"suggest": True}),
    ("pump", "learn", {"episodes": 20}),
    ("pump", "learn", {"method": "sampled", "samples": 5, "iterations": 1}),
    ("pump", "export", {"output": "model.csv"}),
]


def loaded(root, example):
    if example.endswith(".csv"):
        return ecrm.load(root / "examples" / example, log=True, columns="state=grade")
    return ecrm.load(f"example:{example}")


@pytest.mark.filterwarnings("ignore::ecrm.ModelWarning")
def test_the_declared_fields_are_those_of_real_results(root):
    seen = set()
    for example, command, options in CALLS:
        result = getattr(loaded(root, example), command)(**options)
        assert type(result).__name__ == inspect.signature(getattr(ecrm.Model, command)).return_annotation.__name__
        check(result, type(result), f"{example}.{command}", seen)
    assert {command for _, command, _ in CALLS} == set(COMMANDS)

    # The fields that only rare models have must at least be members of the tool's answers.
    sources = "".join(path.read_text() for path in (root / "src/EcrmDsl.Tool/Answers").glob("*.cs"))
    members = {re.sub(r"(?<!^)(?=[A-Z])", "_", word).lower() for word in re.findall(r"\b[A-Z]\w*", sources)}
    kinds = [*ecrm.Result.__subclasses__(), *Record.__subclasses__()]
    assert {name.rstrip("_") for kind in kinds for name in fields_of(kind) if name not in seen} <= members


SCRIPT = """
import ecrm
import numpy as np

model = ecrm.load("example:spares", params={"capacity": 20}, discount=0.9)
best = model.solve(alpha=0.1, lam=np.float32(0.5), horizon=12, measure="total", require=["none"], output="p.json")
total: float = best.value + best.error_bound + best.tracked["lost"].total + best.caution.cost
met: list[bool] = [requirement.met for requirement in best.requirements]
name: str = best.first_action.name + best.policy.controller().act({"stock": 1}).name
gap: float = model.evaluate(best.policy, seed=1).gap
tail: float = model.simulate(episodes=10).total.cvar
model.sensitivity(range={"holding": (1, 2)}, among="declared").plot("cost-effectiveness", baseline="idle")
ecrm.from_frame({}, log=True, bins={"level": [0, 2.5, 10]}).sweep({"lam": [0, 1]}, threads=None).to_frame()
"""
SLIPS = [
    ("model.solve(alpah=0.1)", 'Unexpected keyword argument "alpah"'),
    ('ecrm.parse("", discuont=1)', 'Unexpected keyword argument "discuont"'),
    ("model.solve(samples=3)", 'Unexpected keyword argument "samples"'),
    ('model.solve(alpha="small")', 'Argument "alpha"'),
    ('model.solve(measure="totl")', 'Argument "measure"'),
    ("best.eror_bound", 'has no attribute "eror_bound"'),
    ('best.tracked["lost"].totl', 'has no attribute "totl"'),
    ("best.first_action.argumnts", 'has no attribute "argumnts"'),
    ("best.value.upper()", '"float" has no attribute "upper"'),
]


def test_mypy_passes_a_correct_script_and_catches_slips():
    pytest.importorskip("mypy")
    Path("correct.py").write_text(SCRIPT)
    Path("wrong.py").write_text(SCRIPT + "\n".join(line for line, _ in SLIPS))
    ran = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", "correct.py", "wrong.py"],
        capture_output=True,
        text=True,
        env={**os.environ, "PYTHONPATH": str(Path(ecrm.__file__).parents[1])},
    )
    errors = [line for line in ran.stdout.splitlines() if ": error: " in line]
    assert len(errors) == len(SLIPS), ran.stdout + ran.stderr
    for number, (error, (_, words)) in enumerate(zip(errors, SLIPS, strict=True), SCRIPT.count("\n") + 1):
        assert error.startswith(f"wrong.py:{number}:")
        assert words in error
