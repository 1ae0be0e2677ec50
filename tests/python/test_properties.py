import pickle
import shutil
from pathlib import Path

import ecrm
import pytest

# By value iteration in NumPy.
WORKS = 25.3126705


def test_a_counterexample_has_its_state_and_path():
    found = ecrm.load("example:pump").verify(["always age <= 3 under best"], only="properties")
    assert not found.passed
    assert [one.holds for one in found.properties] == [True, False]
    counterexample = found.to_dict()["properties"][1]["counterexample"]
    assert counterexample["state"] == {"age": 4}
    assert [step.get("action") for step in counterexample["path"]] == ["run"] * 4 + [None]
    assert found.properties.to_frame()["holds"].tolist() == [True, False]


def test_a_pickle_carries_its_imports(root, tmp_path):
    shutil.copytree(root / "tests/EcrmDsl.Tests/Fixtures/model-with-imports", "models")
    stored = pickle.dumps(ecrm.load("models/works.ecrm"))
    shutil.rmtree(tmp_path / "models")
    assert pickle.loads(stored).solve().value == pytest.approx(WORKS)


def test_a_released_pickle_with_imports_opens():
    model = pickle.loads((Path(__file__).parent / "fixtures/imports-v1.pickle").read_bytes())
    assert model.solve().value == pytest.approx(WORKS)
    assert model.verify(only="properties").passed
