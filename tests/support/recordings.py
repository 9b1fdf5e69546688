"""Made-up recordings, and short ways to read a file."""

import numpy as np

from firgen.recordings.read import open_recording


def brain(seconds=20, rate=250, hum=(), seed=0):
    """Noise that falls with frequency, about 10 rms, plus tones given as (Hz, amplitude)."""
    time = np.arange(round(seconds * rate)) / rate
    white = np.random.default_rng(seed).standard_normal(len(time))
    signal = 2 * white + np.convolve(white, np.ones(16), "same") * 2
    return signal + sum(size * np.sin(2 * np.pi * hz * time + 1) for hz, size in hum)


def opened(path, content=None, **options):
    """The source and each channel's values by name, after writing `content` there, if any."""
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    source = open_recording(path, **options)
    values = {
        channel.name: source.read([index], 0, channel.samples)[0]
        for index, channel in enumerate(source.channels)
    }
    return source, values


def lines(*columns, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def with_line(text, number, line):
    rows = text.split("\n")
    return "\n".join([*rows[:number], line, *rows[number:]])
