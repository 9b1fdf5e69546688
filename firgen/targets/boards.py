"""Board ports: a folder with board.toml, shipped in firmware/boards or the user's own."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import Field, ValidationError

from firgen.cores import CORES, Core
from firgen.errors import FirgenError, suggest
from firgen.files import shipped
from firgen.parts import core_of_part
from firgen.spec.base import Table, Whole
from firgen.spec.messages import explain
from firgen.spec.toml import parse_toml
from firgen.text import read_text

BoardSource = str | os.PathLike[str]

SETTINGS = "board.toml"
_SOURCE_SUFFIXES = (".c", ".h", ".S", ".s", ".ld")
_MAX_FILE_BYTES = 16 * 2**20
# Cores without a board of their own, and one that has all the instructions of their kernels.
_STAND_INS = {"cortex-m0plus": "cortex-m0", "cortex-m7": "cortex-m4", "cortex-m33": "cortex-m4"}

_Word = Annotated[str, Field(pattern=r"^[^\x00-\x1f]+$")]


class Settings(Table):
    """The keys of board.toml."""

    title: _Word | None = None
    core: str
    flash_bytes: Annotated[Whole, Field(gt=0)]
    ram_bytes: Annotated[Whole, Field(gt=0)]
    stack_bytes: Annotated[Whole, Field(ge=0)] = 1024
    shared: tuple[str, ...] = ()
    flags: tuple[_Word, ...] = ()
    qemu: tuple[_Word, ...] = ()


@dataclass(frozen=True)
class Board:
    name: str
    core: Core
    settings: Settings
    files: Mapping[str, str]
    """The port's sources by file name, the shared ones too."""

    @property
    def title(self) -> str:
        return f"{self.settings.title or self.name} ({self.core.name})"


def board_names() -> list[str]:
    return sorted(path.parent.name for path in shipped("firmware").glob(f"boards/*/{SETTINGS}"))


def stand_in(source: BoardSource) -> BoardSource:
    """The shipped board that runs the code of a core or a part. Anything else is left as it is."""
    if not isinstance(source, str) or os.path.exists(source):  # noqa: PTH110 (this never raises)
        return source
    core = CORES.get(core_of_part(source) or source.lower())
    if core and not core.gcc:
        raise FirgenError(f"No emulated board has the core of {source}. Use --port with your own.")
    return _STAND_INS.get(core.name, core.name) if core else source


def load_board(source: BoardSource) -> Board:
    """A shipped board by its name, or the user's by the path of its folder."""
    folder = _locate(source)
    settings = _read_settings(folder / SETTINGS)
    core = CORES.get(core_of_part(settings.core) or settings.core)
    if not core:
        raise FirgenError(
            f"{folder / SETTINGS}: unknown core {settings.core!r}. {suggest(settings.core, CORES)}"
        )
    if not core.gcc:
        raise FirgenError(
            f"{folder / SETTINGS}: firgen has no compiler for {core.name}. Add the files of "
            "`firgen build --export runner` to your own project, and use `firgen hil --port`."
        )
    shared = _sources_in(shipped("firmware") / "shared")
    for name in settings.shared:
        if name not in shared:
            raise FirgenError(
                f"{folder / SETTINGS}: there is no shared file {name!r}. {suggest(name, shared)}"
            )
    files = {name: shared[name] for name in settings.shared} | _sources_in(folder)
    return Board(folder.resolve().name, core, settings, files)


def _locate(source: BoardSource) -> Path:
    if source in board_names():
        return shipped("firmware") / "boards" / source
    folder = Path(source)
    folder = folder.parent if folder.name == SETTINGS else folder
    if os.path.isdir(folder):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        if (folder / SETTINGS).is_file():
            return folder
        raise FirgenError(f"{folder} has no {SETTINGS}. docs/porting.md shows how to write one.")
    raise FirgenError(
        f"{os.fspath(source)!r} is no board of firgen's and no folder with a {SETTINGS}. "
        f"{suggest(os.fspath(source), board_names())}"
    )


def _read_settings(path: Path) -> Settings:
    tables = parse_toml(read_text(path, max_bytes=_MAX_FILE_BYTES), str(path))
    try:
        return Settings.model_validate(tables)
    except ValidationError as failure:
        raise FirgenError(explain(failure, str(path))) from None


def _sources_in(folder: Path) -> dict[str, str]:
    paths = sorted(
        path
        for path in folder.iterdir()
        if path.suffix in _SOURCE_SUFFIXES and not path.name.startswith(".")
    )
    for path in paths:
        if not re.fullmatch(r"[\w.+-]+", path.name):
            raise FirgenError(f"make cannot take the name of {path}. Keep to letters, digits, -_.")
    return {path.name: read_text(path, max_bytes=_MAX_FILE_BYTES) for path in paths}
