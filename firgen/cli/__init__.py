"""The command line: thin commands over the public API. Only this package prints or exits."""

import io
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Annotated, NoReturn

import typer

import firgen
from firgen import progress
from firgen.cli.commands import (
    build,
    cost,
    doctor,
    filter,
    hil,
    init,
    inspect,
    reproduce,
    sweep,
    windows,
)
from firgen.cli.output import UNUSABLE, plain, progress_display

app = typer.Typer(
    help="From a short spec to fast, verified fixed-point C filters for EEG and ECG devices.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _module in (init, build, hil, cost, inspect, filter, sweep, windows, reproduce, doctor):
    app.command(_module.__name__.rpartition(".")[2])(_module.command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"firgen {firgen.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        with _unwinding_on_signals(), progress_display() as display, progress.shown_by(display):
            status = app(arguments or ["--help"], prog_name="firgen", standalone_mode=False)
    except firgen.FirgenError as error:
        _refuse(str(error))
    except typer.TyperException as error:
        cause, advice = error.format_message(), "See --help for what this command takes."
        if cause.startswith("No such option: --target"):
            advice = 'Name the core in the spec: target = "cortex-m4" under [code].'
        _refuse(f"{cause}\n{advice}")
    except MemoryError:
        _refuse("This needs more memory than there is. Use a shorter recording or filter.")
    sys.exit(status or 0)


@contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    """Leave by an exception when told to end, so that drafts and scratch folders are removed."""
    with ExitStack() as restore:
        for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
            number = getattr(signal, name, None)
            on_main_thread = threading.current_thread() is threading.main_thread()
            # One that is ignored, as under nohup, stays so.
            if number and on_main_thread and signal.getsignal(number) is signal.SIG_DFL:
                signal.signal(number, lambda received, _: sys.exit(128 + received))
                restore.callback(signal.signal, number, signal.SIG_DFL)
        yield


def _refuse(message: str) -> NoReturn:
    print(plain(message), file=sys.stderr)
    sys.exit(UNUSABLE)
