"""How the engine behaves as a process: limits, threads, compiling, progress and Ctrl-C."""

import os
import shutil
import signal
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import rmtarget as rm

ROOT = Path(rm.__file__).parents[1]


def python(code, cwd=ROOT, **env):
    command = [sys.executable, "-c", "import rmtarget as rm\n" + code]
    return subprocess.run(command, cwd=cwd, env=os.environ | env, capture_output=True, text=True, check=True)


@pytest.mark.parametrize(
    ("size", "step", "mend"),
    [((1800, 10, 10_000), "exact", "a step of"), ((5000, 10, 100_000), None, "fewer periods")],
)
@pytest.mark.parametrize(
    "aim", [rm.Target(415_000), rm.Target(415_000, max_cost=0.01), rm.CVaR(0.05)], ids=str
)
def test_too_large_is_refused_before_allocating(size, step, mend, aim):
    problem = rm.examples.leg(*size)
    tracemalloc.start()
    with pytest.raises(rm.InputError, match=f"limit of 4 GiB.*{mend}"):
        rm.solve(problem, aim, step=step)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 50e6


def test_results_do_not_depend_on_the_threads():
    code = """
import hashlib
for step in (None, 7):
    policy = rm.solve(rm.examples.leg(50, 6, 300), rm.Target(11030), step=step)
    arrays = policy.decisions.runs, rm.evaluate(policy).probabilities, rm.simulate(policy, 30_000).revenue
    print(policy.value, [hashlib.md5(array).hexdigest() for array in arrays])
"""
    outputs = {python(code, NUMBA_NUM_THREADS=n).stdout for n in "123"}
    assert len(outputs) == 1


def test_solving_from_several_threads():
    problem, targets = rm.examples.leg(50, 6, 300), [9000, 10_000, 11_000]
    with ThreadPoolExecutor(3) as pool:
        values = list(pool.map(lambda target: rm.solve(problem, rm.Target(target)).value, targets))
    assert np.allclose(values, rm.miss_curve(problem, targets), rtol=0, atol=1e-10)


def test_only_the_first_run_says_that_it_compiles(tmp_path):
    code = "rm.solve(rm.examples.figure_1())"
    first, second = (python(code, NUMBA_CACHE_DIR=str(tmp_path)).stderr for _ in range(2))
    assert first.count("Compiling") == 1 and second == ""


def test_nowhere_to_keep_compiled_code(tmp_path):
    """Plain files stand where the caches would go, which stops root as well as anyone."""
    shutil.copytree(ROOT / "rmtarget", tmp_path / "rmtarget", ignore=shutil.ignore_patterns("__pycache__"))
    blocker = tmp_path / "rmtarget" / "engine" / "__pycache__"
    blocker.touch()
    homes = {"HOME": str(blocker), "XDG_CACHE_HOME": str(blocker), "NUMBA_CACHE_DIR": ""}
    done = python("print(rm.__file__, rm.solve(rm.examples.figure_1()).value)", tmp_path, **homes)
    assert done.stdout.split() == [str(tmp_path / "rmtarget" / "__init__.py"), "81.0"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_long_work_shows_a_bar_and_stops_on_ctrl_c():
    import pty
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    code = """
import signal, rmtarget as rm
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    rm.solve(rm.examples.leg(1800, 10, 10_000), rm.Target(415_000), step=10)
except KeyboardInterrupt:
    raise SystemExit(130)
"""
    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT, stderr=theirs) as process:
        os.close(theirs)
        try:
            screen = b""
            while b"Solving" not in screen:
                screen += os.read(ours, 1024)
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=60) == 130
        finally:
            process.kill()
            os.close(ours)
