"""MATLAB's .mat: versions 4 to 7 through SciPy, and 7.3, which is HDF5, through h5py."""

import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from firgen.errors import FirgenError
from firgen.recordings.formats import eeglab
from firgen.recordings.formats.companions import sibling
from firgen.recordings.formats.libraries import library
from firgen.recordings.formats.variables import MAX_BYTES, variables_source
from firgen.recordings.source import Source
from firgen.text import check_size

_HDF5 = b"\x89HDF"
_COMPRESSED = 15


def claims(path: Path, head: bytes) -> bool:
    marked = head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")
    return marked or path.suffix.lower() == ".fdt" or _is_version_4(head)


def open_source(path: Path) -> Source:
    if path.suffix.lower() == ".fdt":
        if not (header := sibling(path, ".set")):
            raise FirgenError(f"{path} holds EEGLAB's samples only. Put its .set file beside it.")
        path = header
    check_size(path, path.stat().st_size, MAX_BYTES)
    with path.open("rb") as file:
        if file.read(516)[512:] == _HDF5:
            with library("h5py").File(file, "r") as root:
                return _source(path, _Structure(root, _Hdf5File(path, root)))
        check_size(path, _unpacked_size(file), MAX_BYTES, unpacked=True)
        file.seek(0)
        variables = library("scipy.io").loadmat(file, simplify_cells=True)
    return _source(path, {name: each for name, each in variables.items() if name[:2] != "__"})


def _source(path: Path, variables: Mapping[str, Any]) -> Source:
    if fields := eeglab.dataset_in(variables):
        return eeglab.dataset_source(path, fields)
    return variables_source(path, "MATLAB", variables)


def _unpacked_size(file: BinaryIO) -> int:
    """From version 5 on, each variable starts with its type and size, also inside compression."""
    file.seek(126)
    order, total = {b"IM": "<", b"MI": ">"}.get(file.read(2)), 0
    while order and len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}2I", tag)
        end = file.tell() + size
        if kind == _COMPRESSED:
            inner = zlib.decompressobj().decompress(file.read(min(size, 4096)), 8)
            size = struct.unpack(f"{order}2I", inner)[1]
        total += size
        file.seek(end)
    return total


def _is_version_4(head: bytes) -> bool:
    """It has no mark, but starts with a type, two sizes, a flag and a name that ends in NUL."""
    if len(head) < 22:
        return False
    kind, rows, columns, imaginary, length = struct.unpack_from("<5i", head)
    name = head[20 : 20 + max(length, 0)]
    sized = 0 <= kind < 53 and rows > 0 and columns > 0 and imaginary in (0, 1)
    return sized and name.endswith(b"\0") and name[:-1].decode("latin-1").isidentifier()


@dataclass
class _Hdf5File:
    """Values are read only when they are asked for: a list of events has a dataset for each."""

    path: Path
    root: Any
    bytes_read: int = 0

    def value(self, node: Any) -> Any:
        if hasattr(node, "keys"):
            return _Structure(node, self)
        kind = node.attrs.get("MATLAB_class", b"")
        if node.attrs.get("MATLAB_empty") or kind == b"logical":
            return []
        self.bytes_read += node.nbytes
        check_size(self.path, self.bytes_read, MAX_BYTES, unpacked=True)
        value = node[()].T
        if kind == b"char":
            rows = ["".join(map(chr, row)) for row in value.tolist()]
            return rows[0] if len(rows) == 1 else rows
        return _Cells(value.ravel(), self) if value.dtype == object else value


@dataclass(eq=False)
class _Structure(Mapping[str, Any]):
    group: Any
    file: _Hdf5File

    def __getitem__(self, key: str) -> Any:
        return self.file.value(self.group[key])

    def __iter__(self) -> Iterator[str]:
        return (key for key in self.group if not key.startswith("#"))

    def __len__(self) -> int:
        return len(self.group)


@dataclass(eq=False)
class _Cells(Sequence[Any]):
    references: Any
    file: _Hdf5File

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return _Cells(self.references[index], self.file)
        return self.file.value(self.file.root[self.references[index]])

    def __len__(self) -> int:
        return len(self.references)
