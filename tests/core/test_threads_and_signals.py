"""What only shows in a process of its own."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

import nexus
from nexus_kit.lp.highs import add_rows, quiet_highs

READERS = """
import nexus
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor(4) as pool:
    read = lambda _: float(nexus.open_run("run")["market"].production_cost.sum())
    print(len(set(pool.map(read, range(60)))))
"""
# A market split problem (Cornuéjols and Dawande), which HiGHS would search for hours.
ENDLESS = """
import os, signal, threading
import numpy as np
from scipy import sparse
from nexus_kit.lp.integers import branch_and_bound
weights = np.random.default_rng(0).integers(0, 100, (7, 60)).astype(float)
half = weights.sum(axis=1) // 2
threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    bounds = np.array([np.zeros(60), np.ones(60)])
    rows = sparse.csr_array(weights)
    branch_and_bound(np.zeros(60), bounds, rows, np.array([half, half]), np.ones(60, bool), {})
except KeyboardInterrupt:
    print("interrupted")
"""
ON_ONE_CORE = """
import os, threading, time
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
from nexus_kit.cores import on_all_cores
print(len(set(on_all_cores(lambda _: time.sleep(0.05) or threading.get_ident(), range(8)))))
"""


def printed_by(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True, timeout=90).strip()


@pytest.mark.slow
def test_four_threads_read_one_run(two_zone):
    nexus.run("market", scenario=two_zone, out="run")
    assert printed_by(READERS) == "1"


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_ends_a_long_solve():
    assert printed_by(ENDLESS) == "interrupted"


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs Linux")
def test_only_the_allowed_cores_count():
    assert printed_by(ON_ONE_CORE) == "1"


def test_a_row_that_highs_refuses_is_an_error():
    highs = quiet_highs()
    highs.addVars(1, np.zeros(1), np.ones(1))
    with pytest.raises(nexus.ModuleError, match=r"largest number is 1e\+16"):
        add_rows(highs, sparse.csr_array([[1e16]]), np.zeros(1), np.ones(1))
