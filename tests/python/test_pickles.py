"""fixtures/objects-v1.pickle was written by release 0.1.0, on a processor with AVX2."""

import pickle
from pathlib import Path

import ecrm
import numpy as np
import pytest

WORD = 2**64


@pytest.fixture
def stored():
    return pickle.loads((Path(__file__).parent / "fixtures/objects-v1.pickle").read_bytes())


def test_released_pickles_open(stored):
    assert stored["arrays"].solve(discount=0.9, start="young").value == pytest.approx(26.244)
    for name in ("frame", "function"):
        assert stored[name].solve(discount=0.9, start="new").value == pytest.approx(270 / 13)
    assert stored["solution"].values == pytest.approx([26.244, 29.484, 33.484])
    assert stored["solution"].actions.tolist() == ["wait"] * 3
    assert stored["policy"].to_frame()["state"].tolist() == ["young", "grown", "old"]
    assert (stored["controller"].act("grown"), stored["controller"].time) == ("wait", 2)


def checksum(buffers, lanes):
    """The half of a fingerprint that covers the numbers, as the release made it from vectors with this many lanes."""
    digest = 0xCBF29CE484222325
    for buffer in buffers:
        words = buffer.ravel().view(np.uint32)
        whole = len(words) - len(words) % (2 * lanes)
        sums = np.cumsum(words[:whole].view(np.uint64).reshape(-1, lanes), axis=0)
        mixed = 0
        for part in [*np.column_stack([sums[-1], sums.sum(axis=0)]).ravel(), *words[whole:]]:
            mixed = (mixed * 0x9E3779B97F4A7C15 + int(part)) % WORD
        for byte in mixed.to_bytes(8, "little"):
            digest = (digest ^ byte) * 0x100000001B3 % WORD
    return f"{digest:016x}"


def buffers_of(model):
    return [array["data"] for array in model._remote.request["held"]["<arrays>"]["arrays"].values() if "data" in array]


@pytest.mark.parametrize("lanes", [2, 4])
def test_a_pickle_from_a_processor_with_either_width_of_vectors_opens(stored, lanes):
    model, request = stored["arrays"], stored["arrays"]._remote.request
    assert request["fingerprint"][:16] == checksum(buffers_of(model), 4)
    request["fingerprint"] = checksum(buffers_of(model), lanes) + request["fingerprint"][16:]
    assert model.solve(discount=0.9, start="young").value == pytest.approx(26.244)


def test_a_new_fingerprint_has_four_lanes_on_any_processor(arrays):
    model = ecrm.from_arrays(*arrays[:2])
    assert model._remote.request["fingerprint"][:16] == checksum(buffers_of(model), 4)


def test_a_pickle_of_changed_arrays_is_refused(stored):
    buffers_of(stored["arrays"])[1][0, 0] = 5
    with pytest.raises(ecrm.ModelError, match="have changed"):
        stored["arrays"].solve(discount=0.9)
