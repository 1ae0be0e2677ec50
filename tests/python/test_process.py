"""The library as a guest in Python's process."""

import multiprocessing
import os
import select
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import ecrm
import numpy as np
import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these use fork, a terminal and /proc")

INHERITED = {}


def test_threads_share_a_model():
    model, lams = ecrm.load("example:inventory"), np.linspace(0, 1, 24)
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda lam: model.solve(lam=lam).value, lams))
    assert together == [model.solve(lam=lam).value for lam in lams]


def test_ctrl_c_stops_a_call_and_leaves_the_model_usable():
    model = ecrm.load("example:inventory")
    before = model.solve().value
    # The timer's thread runs only if the call has released the interpreter's lock.
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        model.learn(episodes=10**8)
    assert model.solve().value == before


def test_progress_shows_in_a_terminal():
    ours, theirs = os.openpty()
    script = "import ecrm; ecrm.load('example:inventory').learn(episodes=10**8)"
    with subprocess.Popen([sys.executable, "-c", script], stderr=theirs) as child:
        shown = os.read(ours, 1000) if select.select([ours], [], [], 60)[0] else b""
        child.kill()
    assert b"1 s  " in shown


def use_inherited(lam):
    return INHERITED["model"].solve(lam=lam), INHERITED["best"].expected, INHERITED["run"].act({"stock": 0})


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_can_use_what_it_inherits():
    model = ecrm.load("example:inventory")
    INHERITED.update(model=model, best=model.solve(), run=model.solve().policy.controller())
    with multiprocessing.get_context("fork").Pool(2) as pool:
        found = pool.map_async(use_inherited, [0, 1]).get(120)
    assert [best.value for best, _, _ in found] == [model.solve(lam=lam).value for lam in (0, 1)]
    assert found[0][1:] == (INHERITED["best"].expected, "order(12)")
    assert found[0][0].policy.controller().act({"stock": 0}) == model.solve(lam=0).first_action


def test_a_spawned_process_takes_a_model():
    model = ecrm.load("example:inventory")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply_async(model.solve, (), {"lam": 0.3}).get(120).value == model.solve(lam=0.3).value


def test_memory_does_not_grow(arrays):
    def resident_after(solves):
        for _ in range(solves):
            assert ecrm.from_arrays(*arrays[:2]).solve(discount=0.9).value > 0
        with open("/proc/self/statm") as pages:
            return int(pages.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    settled = resident_after(3000)
    assert resident_after(7000) - settled < 20e6
