"""Times the installed package beside QuantEcon, from SciPy arrays to NumPy values, with its start and its memory."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

import ecrm
import numpy as np
import scipy.sparse as sp
from quantecon.markov import DiscreteDP

TOLERANCE = 1e-6
FIRST_SOLVE = """
import time, numpy
began = time.perf_counter()
import ecrm
ecrm.from_arrays([[[0.5, 0.5], [0, 1]]], [[1], [0]]).solve(discount=0.9).values
print(time.perf_counter() - began)
"""


def scattered(states, successors):
    rng, pairs, band = np.random.default_rng(1), 5 * states, states // successors
    columns = rng.integers(0, band, (pairs, successors)) + band * np.arange(successors)
    weights = rng.dirichlet(np.ones(successors), pairs)
    return sp.csr_matrix((weights.ravel(), columns.ravel(), np.arange(pairs + 1) * successors), (pairs, states))


def seconds(job):
    times = []
    for _ in range(6):
        began = time.perf_counter()
        job()
        times.append(time.perf_counter() - began)
    return statistics.median(times[1:])


def resident(field):
    return 1024 * int(Path("/proc/self/status").read_text().split(field)[1].split()[0])


def race(name, P, discount):
    R, (s, a) = np.random.default_rng(2).random(P.shape[0]), np.divmod(np.arange(P.shape[0]), 5)
    size = sum(array.nbytes for array in (P.data, P.indices, P.indptr, R, s, a))
    Path("/proc/self/clear_refs").write_text("5")
    before = resident("VmRSS:")
    ours = seconds(
        lambda: ecrm.from_arrays(P, R, s_indices=s, a_indices=a).solve(discount=discount, tolerance=TOLERANCE).values
    )
    growth = resident("VmHWM:") - before
    theirs = seconds(lambda: DiscreteDP(R, P, discount, s, a).solve("mpi", epsilon=TOLERANCE, k=4))
    print(f"{name}: ecrm {ours:.2g} s, QuantEcon {theirs:.2g} s; {growth / 1e6:.0f} MB beside {size / 1e6:.0f} MB")


starts = [float(subprocess.check_output([sys.executable, "-c", FIRST_SOLVE])) for _ in range(5)]
print(f"import and a first solve: {statistics.median(starts):.2g} s")
race("small", scattered(100, 10), 0.95)
race("neutral", scattered(100_000, 20), 0.99)
