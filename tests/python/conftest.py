from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def root():
    return ROOT


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")


@pytest.fixture
def arrays():
    """P[action, state, next], R[state, action], and the optimal Q at the discount 0.9, by value iteration."""
    rng = np.random.default_rng(3)
    P, R, Q = rng.dirichlet(np.full(12, 0.2), (3, 12)), rng.random((12, 3)), np.zeros((12, 3))
    for _ in range(400):
        Q = R + 0.9 * (P @ Q.max(1)).T
    return P, R, Q
