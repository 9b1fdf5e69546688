"""What a run shows while it lasts, and what it leaves if it is ended."""

import os
import signal
import subprocess
import sys
import threading

import pytest

from firgen import progress
from firgen.cli import output
from firgen.files import write_files
from tests.support.tools import ROOT

# A command that stops in the middle of writing.
STALLED = """
import pathlib, sys, firgen.cli, firgen.files

@firgen.cli.app.command()
def stall():
    with firgen.files.replacing(pathlib.Path("result.csv")) as draft:
        draft.write_text("half")
        print(flush=True)
        sys.stdin.read()

firgen.cli.main(["stall"])
"""


def end_while_writing(folder, stop):
    (folder / "result.csv").write_text("earlier")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    with subprocess.Popen(
        [sys.executable, "-c", STALLED],
        cwd=folder,
        env=environment,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
        **pipes,
    ) as run:
        run.stdout.readline()
        write_files(folder, {"other.csv": ""})
        assert len(list(folder.iterdir())) == 3, "a live run's draft is left alone"
        run.send_signal(stop)
        return run.wait(60)


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGHUP])
def test_a_terminated_run_leaves_no_draft_and_the_earlier_file(tmp_path, stop):
    assert end_while_writing(tmp_path, stop) == 128 + stop
    assert sorted(os.listdir(tmp_path)) == ["other.csv", "result.csv"]  # noqa: PTH208
    assert (tmp_path / "result.csv").read_text() == "earlier"


def test_the_next_run_removes_the_draft_of_one_that_was_killed(tmp_path):
    end_while_writing(tmp_path, signal.SIGKILL)
    write_files(tmp_path, {"result.csv": "later"})
    assert len(list(tmp_path.iterdir())) == 2


def test_another_machines_draft_is_removed_only_once_it_is_old(tmp_path):
    fresh, old = (tmp_path / f".firgen-draft-elsewhere-999999999-{n}.csv" for n in (1, 2))
    fresh.touch()
    old.touch()
    os.utime(old, (0, 0))
    write_files(tmp_path, {"result.csv": ""})
    assert (fresh.exists(), old.exists()) == (True, False)


def test_off_a_terminal_progress_comes_as_lines_on_standard_error(monkeypatch):
    lines, written = [], threading.Event()

    def note(line, file, flush):
        if "25%" in line:
            lines.append((line, file))
            written.set()

    monkeypatch.setattr(output, "PROGRESS_SECONDS", 0.01)
    monkeypatch.setattr(output, "print", note, raising=False)
    with (
        output.progress_display() as display,
        progress.shown_by(display),
        progress.task("Searching", 8) as advance,
    ):
        advance(2)
        assert written.wait(60)
    assert lines[0][0].startswith("Searching: 25% (")
    assert lines[0][1] is sys.stderr
