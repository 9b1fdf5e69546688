"""Measures points in worker processes on this machine.

`multiprocessing` does not fit: one crash breaks its whole pool, its workers outlive a parent that
is killed, and outside Linux it runs the caller's script again. Each worker here is a plain process
that answers pickles on a pipe, and ends when that closes.
"""

import math
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import islice
from pathlib import Path

from firgen.studies.sweep.measure import Job, Outcome, Outcomes, lost, measure

_ATTEMPTS = 2
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def usable_cores() -> int:
    """The cores that this process may use, within a container's quota."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text("ascii").split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def run_locally(jobs: Iterable[Job], workers: int) -> Outcomes:
    """Only a few jobs are in hand at a time."""
    if workers == 1:
        yield from ((job.key, measure(job.tables, job.material)) for job in jobs)
        return
    pool, waiting = _Pool(), iter(jobs)
    running: dict[Future[Outcome], str] = {}
    with ThreadPoolExecutor(workers) as threads:
        try:
            while True:
                for job in islice(waiting, 2 * workers - len(running)):
                    running[threads.submit(pool.run, job)] = job.key
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            pool.close()


class _Pool:
    """A worker for each thread that asks, replaced if it dies."""

    def __init__(self) -> None:
        self._workers: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        self._closed = False

    def run(self, job: Job) -> Outcome:
        for _ in range(_ATTEMPTS):
            with self._lock:
                if self._closed:
                    break
                worker = self._workers.get(threading.get_ident()) or _start()
                self._workers[threading.get_ident()] = worker
            assert worker.stdin and worker.stdout
            try:
                pickle.dump((job.tables, job.material), worker.stdin)
                worker.stdin.flush()
                outcome: Outcome = pickle.load(worker.stdout)
                return outcome
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                with self._lock:
                    _stop(self._workers.pop(threading.get_ident()))
        return lost()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._workers.values():
                worker.terminate()
            for worker in self._workers.values():
                _stop(worker)


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(sys.path)},
        # Ctrl-C then reaches only the parent, which stops its workers in good order.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _stop(worker: subprocess.Popen[bytes]) -> None:
    with suppress(subprocess.TimeoutExpired):
        worker.wait(2)
    worker.kill()
    with suppress(OSError), worker:
        pass


def _serve() -> None:
    # Leaving by an exception stops the compiler and removes its folder.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with suppress(EOFError, OSError, pickle.UnpicklingError), os.fdopen(os.dup(1), "wb") as answers:
        # Whatever a library prints must stay out of the answers.
        os.dup2(2, 1)
        while True:
            pickle.dump(measure(*pickle.load(sys.stdin.buffer)), answers)
            answers.flush()


if __name__ == "__main__":
    _serve()
