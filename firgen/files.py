"""Where firgen's own files are, and writing that never leaves half a result."""

import atexit
import functools
import hashlib
import os
import platform
import re
import shutil
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from firgen.errors import FirgenError

_DRAFT = ".firgen-draft-"
_ABANDONED_SECONDS = 3600


def shipped(folder: str) -> Path:
    """`templates` or `firmware`: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


@functools.cache
def source_digest() -> str:
    """Names this firgen by its code and tables, as a version would miss an edited checkout."""
    package = Path(__file__).parent
    paths = [*package.rglob("*.py"), *package.rglob("*.toml"), *shipped("templates").rglob("*.j2")]
    # An installed firgen holds its boards inside the package, and they decide no result.
    texts = [path.read_text(encoding="utf-8") for path in paths if path.name != "board.toml"]
    return hashlib.sha256("\0".join(sorted(texts)).encode()).hexdigest()[:32]


def cache_folder(purpose: str) -> Path:
    """A folder for results that can be made again. FIRGEN_CACHE moves it."""
    from platformdirs import user_cache_path

    folder = Path(os.environ.get("FIRGEN_CACHE") or user_cache_path("firgen")) / purpose
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder.resolve()
    folder = _cache_for_this_run() / purpose
    folder.mkdir(exist_ok=True)
    return folder


@functools.cache
def _cache_for_this_run() -> Path:
    folder = tempfile.mkdtemp(prefix="firgen-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to. It takes the place of `path` only if the block succeeds."""
    if path.is_dir():
        raise FirgenError(f"Cannot write {path}: it is a folder. Move it, or choose another place.")
    draft = path.with_name(f"{_own_drafts()}{os.getpid()}-{uuid.uuid4().hex[:8]}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned_drafts(path.parent)
        yield draft
        draft.replace(path)
    except OSError as error:
        reason = error.strerror or error
        if isinstance(error, FileExistsError | NotADirectoryError):
            reason = "a file stands where a folder is needed"
        elif isinstance(error, PermissionError) and sys.platform == "win32":
            reason = f"{reason}, as when another program has it open"
        raise FirgenError(f"Cannot write {path}: {reason}. Choose another place.") from error
    finally:
        with suppress(OSError):
            draft.unlink()


@functools.cache
def _own_drafts() -> str:
    """How this machine's drafts start. A cluster shares folders, but not process numbers."""
    return f"{_DRAFT}{hashlib.sha256(os.fsencode(platform.node())).hexdigest()[:6]}-"


def _remove_abandoned_drafts(folder: Path) -> None:
    """A process that is killed outright cannot remove its own."""
    for draft in folder.glob(f"{_DRAFT}*"):
        with suppress(OSError):
            writer = re.match(rf"{_own_drafts()}(\d{{1,9}})-", draft.name)
            if writer and sys.platform != "win32":
                abandoned = _has_ended(int(writer[1]))
            else:
                abandoned = time.time() - draft.stat().st_mtime > _ABANDONED_SECONDS
            if abandoned:
                draft.unlink()


def _has_ended(process: int) -> bool:
    """Not for Windows, where signal 0 is no mere question."""
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return True
    return False


def write_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write all the files, or leave the earlier ones as they were."""
    with ExitStack() as drafts:
        for name, content in files.items():
            data = content.encode() if isinstance(content, str) else content
            drafts.enter_context(replacing(folder / name)).write_bytes(data)
