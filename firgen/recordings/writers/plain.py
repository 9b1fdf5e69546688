"""CSV and .npy, which hold any value, and NaN for a gap."""

import csv
import io
from typing import BinaryIO

import numpy as np

from firgen.recordings.writers.output import Output
from firgen.text import inert_cell

_CSV_VALUES = 2**16


def write_csv(file: BinaryIO, output: Output) -> list[str]:
    """A column of time, from which the rate can be read again, and then the channels."""
    header = io.StringIO()
    # Spreadsheets garble the µ of a UTF-8 file.
    names = (
        f"{each.name} ({each.unit.replace('µ', 'u')})" if each.unit else each.name
        for each in output.channels
    )
    csv.writer(header, lineterminator="\n").writerow(["time (s)", *map(inert_cell, names)])
    file.write(header.getvalue().encode())
    row = "%.12g" + ",%.12g" * len(output.channels) + "\n"
    done, step = 0, max(_CSV_VALUES // len(output.channels), 1)
    for block in output.blocks():
        table = np.vstack([(done + np.arange(block.shape[1])) / output.sample_rate, block]).T
        done += len(table)
        for part in (table[start : start + step] for start in range(0, len(table), step)):
            file.write((row * len(part) % tuple(part.ravel().tolist())).encode())
    return output.dropped()


def write_npy(file: BinaryIO, output: Output) -> list[str]:
    """A vector for one channel, else a column for each."""
    count = len(output.channels)
    shape = (output.samples, count) if count > 1 else (output.samples,)
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    for block in output.blocks():
        file.write(np.ascontiguousarray(block.T, dtype="<f8").data)
    return output.dropped()
