"""NumPy's .npy and .npz. Pickled objects are never loaded, since that can run code."""

import zipfile
from pathlib import Path

import numpy as np

from firgen.errors import FirgenError
from firgen.recordings.formats.variables import MAX_BYTES, variables_source
from firgen.recordings.source import Source
from firgen.text import check_size


def claims(path: Path, head: bytes) -> bool:
    return head.startswith((b"\x93NUMPY", b"PK\x03\x04"))


def open_source(path: Path) -> Source:
    with path.open("rb") as file:
        head = file.read(4096)
    if head.startswith(b"\x93NUMPY"):
        if b"'|O'" in head.partition(b"\n")[0]:
            raise FirgenError(f"{path} holds pickled objects. Save a plain array of numbers.")
        return variables_source(path, "NumPy", {"": np.load(path, mmap_mode="r")})
    with zipfile.ZipFile(path) as archive:
        members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
    if not members:
        raise FirgenError(f"{path} is a zip archive with no array and no sheet. Unpack it.")
    check_size(path, sum(member.file_size for member in members), MAX_BYTES, unpacked=True)
    variables, notes = {}, []
    with np.load(path) as arrays:
        for name in (member.filename.removesuffix(".npy") for member in members):
            try:
                variables[name] = arrays[name]
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                notes.append(f"{name} holds pickled objects, and was left out.")
    return variables_source(path, "NumPy", variables).noting(*notes)
