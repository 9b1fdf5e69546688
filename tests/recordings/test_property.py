"""Logs with random packets, jitter, pauses, ragged columns and preambles."""

import re

import numpy as np
import pytest

from tests.support.recordings import brain, opened

PREAMBLES = (
    "Session 12, patient 7",
    "# logger 1.4.2",
    "ets Jun  8 2016 00:22:57",
    "Gain{0}24{0}24{0}24",
    "2024{0}3",
    "",
    "3 electrodes connected",
)
MESSAGES = ("Battery: 87 %", "# marker", "2 packets were sent again", "Range={0}10{0}20")


def stamps_and_places(random, rate):
    """The stamp of each row in ms, its true sample number, and the most that a stamp is off."""
    size = random.choice([1, 1, 4, 12, 25])
    sizes = (
        random.integers(1, 2 * size, 1500 // size)
        if random.random() < 0.4
        else [size] * (1500 // size)
    )
    ends, packet = np.cumsum(sizes), np.repeat(np.arange(len(sizes)), sizes)
    skipped = np.zeros(ends[-1], int)
    for share in random.choice([0.2, 0.45, 0.7], random.integers(0, 3), replace=False):
        skipped[ends[int(share * len(ends))]] = random.uniform(0.5, 8) * rate
    places = np.arange(ends[-1]) + np.cumsum(skipped)
    jitter = random.choice([0, 1, 6])
    time, delays = places * 1000 / rate, random.exponential(jitter, len(ends))
    if random.random() < 0.5:
        time = np.maximum.accumulate(time[ends - 1] + delays)[packet]
    else:
        time += delays[packet]
    return time + random.uniform(0, 1e5), places, 1 + jitter * rate / 1000


def log_text(random, stamps, columns):
    """The text, and the numbers of the lines that are neither samples nor names."""
    separator = random.choice([",", ";", "\t"])
    name, written = [
        ("time_ms", np.rint(stamps).astype(int)),
        ("Time (s)", np.round(stamps / 1000, 4)),
    ][random.integers(2)]
    padded = random.random() < 0.5
    rows = [
        separator.join([str(stamp), *(str(each[at]) if at < len(each) else "" for each in columns)])
        for at, stamp in enumerate(written)
    ]
    rows = [(row if padded else row.rstrip(separator), False) for row in rows]
    for text in random.choice(MESSAGES, random.integers(0, 3)):
        rows.insert(random.integers(1, len(rows) - 1), (text.format(separator), True))
    names = separator.join([name, "left", "right", "extra"][: len(columns) + 1])
    above = random.choice(PREAMBLES, random.integers(0, 5), replace=False)
    rows = [*((text.format(separator), bool(text)) for text in above), (names, False), *rows]
    others = {number for number, (_, other) in enumerate(rows, 1) if other}
    return "".join(text + "\n" for text, _ in rows), others


def lines_named(notes):
    [listed] = [
        re.sub(r"\(.*\)|: \d+ in all", "", note) for note in notes if "Skipped" in note
    ] or [""]
    runs = re.findall(r"(\d+)(?:-(\d+))?", listed)
    return {number for first, last in runs for number in range(int(first), int(last or first) + 1)}


@pytest.mark.parametrize("seed", range(40))
def test_log_comes_back_with_its_rate_every_value_and_each_skipped_line(tmp_path, seed):
    random = np.random.default_rng(seed)
    rate = random.choice([125, 200, 250, 256, 333.3, 360, 500])
    stamps, places, slack = stamps_and_places(random, rate)
    lengths = sorted(len(stamps) * random.choice([1, 1, 0.9, 0.6, 0.03], random.integers(0, 3)))
    columns = [
        np.round(brain(seed=seed + number)[: int(length)], 2)
        for number, length in enumerate([len(stamps), *lengths[::-1]])
    ]
    text, others = log_text(random, stamps, columns)
    source, values = opened(tmp_path / "log.csv", text)
    assert list(values) == ["left", "right", "extra"][: len(columns)]
    assert source.channels[0].runs_at(rate)
    assert source.channels[0].sample_rate == pytest.approx(rate, rel=0.005)
    for found, expected in zip(values.values(), columns, strict=True):
        assert np.array_equal(found[~np.isnan(found)], expected)
    steps, expected = np.diff(np.flatnonzero(~np.isnan(values["left"]))), np.diff(places)
    assert np.array_equal(steps > 1, expected > 1)
    assert np.allclose(steps, expected, rtol=0.005, atol=slack + 1)
    assert lines_named(source.notes) == others
