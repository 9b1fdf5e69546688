"""Loads the library that a format needs, so that its faults are never blamed on the file."""

import importlib
import warnings
from typing import Any

from firgen.errors import FirgenError


def library(name: str) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # wfdb uses calls that pandas is retiring.
            return importlib.import_module(name)
    # A missing system library raises OSError, and a build for another NumPy almost anything.
    except Exception as error:
        raise import_refusal(name, error) from error


def import_refusal(name: str, error: Exception) -> FirgenError:
    package, cause = name.partition(".")[0], " ".join(str(error).split())[:160].rstrip(".")
    return FirgenError(
        f"Reading this format needs the package {package}, which failed to import ({cause}). "
        f"The file is not at fault. Try: pip install --force-reinstall {package}"
    )
