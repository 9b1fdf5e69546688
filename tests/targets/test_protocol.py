"""The frames, and the real runner's answers to them, against what docs/hil.md specifies."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import Q15
from firgen.targets.protocol import Decoder, Frame, Kind, LinkError, Refusal, read_greeting
from tests.support.boards import VirtualBoard
from tests.support.filters import code_of

# y[n] = x[n] + x[n-1], so a sample that is filtered twice shows.
SUM = FixedFir((1, 1), 0, Q15)


@pytest.fixture
def ask():
    board = VirtualBoard(code_of(SUM))
    board.boot()
    return lambda *frame: Decoder().feed(board.feed(Frame(*frame).encode()))


def run(*samples, mode=0, offset=0, size=None):
    size = len(samples) if size is None else size
    return struct.pack(f"<BBH{len(samples)}h", mode, offset, size, *samples)


def output(number, *samples):
    return [Frame(Kind.OUTPUT, number, struct.pack(f"<i{len(samples)}h", 0, *samples))]


def refusal(number, reason):
    return [Frame(Kind.REFUSAL, number, bytes([reason]))]


def test_frame_ends_in_the_standard_crc_32():
    # The check value of CRC-32 for "123456789" is 0xCBF43926.
    frame = Frame(ord("1"), int.from_bytes(b"2345", "little"), b"6789")
    assert frame.encode() == b"\x7e123456789\x26\x39\xf4\xcb\x7e"


def test_flag_and_escape_are_escaped():
    assert Frame(Kind.RUN, 0x7E, b"\x7d").encode().startswith(b"~R\x7d\x5e\0\0\0\x7d\x5d")


@given(st.lists(st.sampled_from(b"\x7e\x7d\x5e\x5d\x00")).map(bytes), st.integers(1, 9))
def test_frame_is_found_however_the_stream_is_cut(payload, step):
    frame, decoder = Frame(Kind.RUN, 7, payload), Decoder()
    stream = b"boot v1.2\r\n" + frame.encode()
    found = [x for at in range(0, len(stream), step) for x in decoder.feed(stream[at : at + step])]
    assert found == [None, frame]


def test_greeting_names_the_filter(ask):
    [reply] = ask(Kind.HELLO, 9)
    # The host compiles the second kernel: the first is for the DSP extension.
    assert reply == Frame(Kind.GREETING, 9, b"\1" + code_of(SUM).digest.encode() + b"\0\2\1")


def test_other_version_is_named():
    with pytest.raises(LinkError, match=r"speaks version 2 .* version 1"):
        read_greeting(b"\2")


@pytest.mark.parametrize("payload", [b"", b"\1abc", b"\1" + b"a" * 16 + b"\0\0\0"])
def test_malformed_greeting_is_a_link_fault(payload):
    with pytest.raises(LinkError, match="malformed"):
        read_greeting(payload)


def test_repeated_frame_is_answered_but_not_filtered_again(ask):
    ask(Kind.INIT, 10)
    assert ask(Kind.RUN, 11, run(1, 20)) == output(11, 1, 21)
    assert ask(Kind.RUN, 11, run(1, 20)) == output(11, 1, 21)
    assert ask(Kind.RUN, 12, run(300)) == output(12, 320)


def test_numbers_wrap(ask):
    ask(Kind.INIT, 2**32 - 1)
    assert ask(Kind.RUN, 0, run(-5)) == output(0, -5)


def test_frame_out_of_turn_is_refused_and_changes_nothing(ask):
    assert ask(Kind.RUN, 1, run(1)) == refusal(1, Refusal.NOT_STARTED)
    ask(Kind.INIT, 10)
    assert ask(Kind.RUN, 12, run(1)) == refusal(12, Refusal.OUT_OF_STEP)
    assert ask(Kind.RUN, 11, run(5)) == output(11, 5)


@pytest.mark.parametrize(
    "payload",
    [
        b"",
        run(1, mode=3),
        run(1, offset=4),
        run(1, 2, 3, size=2),
        run(1, size=0),
        run(1) + b"\0",
        run(*[0] * 513),
    ],
    ids=["empty", "mode", "offset", "part of a call", "size 0", "half a sample", "too many"],
)
def test_malformed_request_is_refused(ask, payload):
    ask(Kind.INIT, 1)
    assert ask(Kind.RUN, 2, payload) == refusal(2, Refusal.MALFORMED)


def test_overlong_frame_leaves_the_runner_whole(ask):
    ask(Kind.INIT, 1)
    assert ask(Kind.RUN, 2, run(7)) == output(2, 7)
    assert ask(Kind.RUN, 3, np.random.default_rng(0).bytes(70_000)) == refusal(0, Refusal.DAMAGED)
    assert ask(Kind.RUN, 2, run(7)) == output(2, 7)
    assert ask(Kind.RUN, 3, run(*[1] * 512, offset=3)) == output(3, 8, *[2] * 511)


def test_runner_does_not_answer_its_own_echo(ask):
    assert ask(Kind.REFUSAL, 0, b"\1") == []
