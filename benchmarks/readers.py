"""CPU time and memory of `firgen.inspect` on each format, at a usual size and at ten times that.

The peer only loads the same file: pandas for text, NumPy for binary words, and openpyxl or h5py.
It fails if either figure grows faster than the file. It needs fork, so not Windows.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
import zipfile
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
from scipy.io import savemat

import firgen

RATE, TEXT_ROWS, BINARY_ROWS, EVENTS = 250, 20_000, 200_000, 1500
# Ten times the size may cost this much more, beside a little that is only noise.
MOST_GROWTH, NOISE_SECONDS, NOISE_MB = 15, 0.02, 2


def counts(rows, channels=2):
    return np.random.default_rng(0).integers(-2000, 2000, (rows, channels))


def table(rows, line):
    return "".join(line(n, a, b) + "\n" for n, (a, b) in enumerate(counts(rows).tolist()))


def packets(path, rows):
    delays = np.random.default_rng(0).exponential(5, rows)
    text = table(rows, lambda n, a, b: f"{n // 12 * 48 + delays[n // 12]:.0f},{n % 256},{a},{b}")
    path.write_text("time_ms,seq,a,b\n" + text)


def labchart(path, rows):
    header = "Interval=\t0.004 s\nChannelTitle=\tA\tB\nRange=\t2.000 V\t2.000 V\n"
    path.write_text(2 * (header + table(rows // 2, lambda n, a, b: f"{n / RATE}\t{a}\t{b}")))


def biopac(path, rows):
    header = f"a.acq\n4 msec/sample\n2 channels\nA\nmV\nB\nmV\nsec\tCH1\tCH2\n\t{rows}\t{rows}\n"
    path.write_text(header + table(rows, lambda n, a, b: f"{n / RATE}\t{a}\t{b}"))


def hex_log(path, rows):
    path.write_text(table(rows, lambda _, a, b: f"{a % 2**16:04X} {b % 2**16:04X}"))


def workbook(path, rows):
    """The sheet is written as XML, which is far quicker than through openpyxl."""
    openpyxl.Workbook().save(empty := path.with_suffix(".empty"))
    cells = table(rows, lambda _, a, b: f"<row><c><v>{a}</v></c><c><v>{b}</v></c></row>")
    with zipfile.ZipFile(empty) as source, zipfile.ZipFile(path, "w") as archive:
        for name in source.namelist():
            text = source.read(name).decode().replace("<sheetData />", "<sheetData></sheetData>")
            archive.writestr(name, text.replace("<sheetData>", f"<sheetData>{cells}"))


def raw(path, rows):
    counts(rows, 8).astype("<f4").tofile(path.with_suffix(".fdt"))
    path.with_suffix(".bin").hardlink_to(path.with_suffix(".fdt"))


def eeglab(path, rows):
    raw(path, rows)
    fields = {"nbchan": 8, "srate": RATE, "pnts": rows, "data": f"{path.stem}.fdt"}
    savemat(path, {"EEG": fields}, appendmat=False)


def brainvision(path, rows):
    raw(path, rows)
    path.write_text(
        f"Brain Vision Data Exchange Header File\n[Common Infos]\nDataFile={path.stem}.bin\n"
        "NumberOfChannels=8\nSamplingInterval=4000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
    )


def mat_with_events(path, events):
    with h5py.File(path, "w", userblock_size=512) as file:
        each = [file.create_dataset(f"#refs#/{n}", data=[[n]]).ref for n in range(events)]
        file.create_dataset("event/latency", data=[each], dtype=h5py.ref_dtype)
        file["data"] = counts(events, 1).T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def load_text(path):
    pd.read_csv(path, sep="," if path.suffix == ".csv" else r"\s+", skiprows=9, on_bad_lines="skip")


def load_words(path):
    np.fromfile(path.with_suffix(".bin"), "<f4").astype(np.float64)


def load_sheet(path):
    sheet = openpyxl.load_workbook(path, read_only=True).active
    sheet.reset_dimensions()
    list(sheet.values)


FORMATS = {
    "CSV in packets": ("csv", packets, TEXT_ROWS, load_text),
    "LabChart": ("txt", labchart, TEXT_ROWS, load_text),
    "BIOPAC": ("txt", biopac, TEXT_ROWS, load_text),
    "Hex log": ("txt", hex_log, TEXT_ROWS, load_text),
    ".xlsx": ("xlsx", workbook, TEXT_ROWS, load_sheet),
    "Raw binary": ("bin", raw, BINARY_ROWS, load_words),
    "EEGLAB": ("set", eeglab, BINARY_ROWS, load_words),
    "BrainVision": ("vhdr", brainvision, BINARY_ROWS, load_words),
    "MATLAB 7.3, events": ("mat", mat_with_events, EVENTS, lambda p: h5py.File(p)["data"][()]),
}


def measured(work, *arguments):
    """Seconds of CPU and added MB, in a process of its own so that peaks do not carry over."""

    def run():
        before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
        work(*arguments)
        grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
        sender.send(
            (time.process_time() - start, grown / (1e6 if sys.platform == "darwin" else 1e3))
        )

    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=run)
    process.start()
    sender.close()
    figures = receiver.recv()
    process.join()
    return figures


def main():
    print("| Format | Usual size | Seconds | Ten times | MB | Ten times | Time over the peer |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    inspect, failed = firgen.inspect, []
    for name, (suffix, write, size, load) in FORMATS.items():
        layout = "8 x float32" if write is raw else None
        runs = []
        for rows in (size, 10 * size):
            with tempfile.TemporaryDirectory() as folder:
                measured(write, path := Path(folder, f"a.{suffix}"), rows)
                runs.append(measured(partial(inspect, path, rate=RATE, layout=layout)))
                peer = measured(load, path)[0] if rows > size else None
        (seconds, mb), (more_seconds, more_mb) = runs
        print(
            f"| {name} | {size:,} | {seconds:.2f} | {more_seconds:.2f} | {mb:.0f} | {more_mb:.0f} "
            f"| {more_seconds / peer:.1f} |"
        )
        too_slow = more_seconds > MOST_GROWTH * (seconds + NOISE_SECONDS)
        failed += [name] * (too_slow or more_mb > MOST_GROWTH * (mb + NOISE_MB))
    sys.exit(f"Out of proportion: {', '.join(failed)}" if failed else None)


if __name__ == "__main__":
    main()
