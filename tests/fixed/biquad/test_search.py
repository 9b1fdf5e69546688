import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import signal

from firgen.design.biquad import FloatBiquads
from firgen.design.bounds import meets
from firgen.design.model import Band, Design
from firgen.design.response import response
from firgen.fixed.quantize import quantize
from firgen.spec import load_spec
from tests.support.biquads import butterworth, cascade_of, part_of, sections
from tests.support.filters import tables

HZ = np.linspace(0, 250, 5001)
STAGES = [
    butterworth("lowpass", 40, 4),
    butterworth("highpass", 10, 3),
    butterworth("bandpass", [4, 40], 4),
    butterworth("bandstop", [45, 55], 2),
    sections(signal.ellip(5, 0.5, 50, 60, fs=500, output="sos")),
]


def errors(stage, **options):
    """The peak error of the complex gain, and of its magnitude."""
    part = part_of(stage, **options)
    actual, ideal = (response(stages, HZ, 500) for stages in (part.stages, part.design.stages))
    return np.array([np.abs(actual - ideal).max(), np.abs(np.abs(actual) - np.abs(ideal)).max()])


def exact_gain(stage, z):
    scale = Fraction(2) ** (stage.input_shift - stage.output_shift)
    return scale * math.prod(
        Fraction(b0 + b1 * z + b2, 2**stage.shift + a1 * z + a2)
        for (b0, b1, b2), (a1, a2) in ((section.b, section.a) for section in stage.sections)
    )


def test_the_search_is_never_worse_than_rounding_and_gains_6_db_on_average():
    ratios = [
        errors(stage, coefficient_bits=bits)
        / errors(stage, coefficient_bits=bits, quantizer="optimal")
        for stage in STAGES
        for bits in (8, 11, 14)
    ]
    assert np.min(ratios) >= 1
    assert np.mean(20 * np.log10(ratios), axis=0).min() > 6


@pytest.mark.parametrize("bits", [9, 12, 16, None])
@pytest.mark.parametrize(
    ("stage", "at_dc", "at_nyquist"),
    [(STAGES[0], 1, 0), (STAGES[1], 0, None), (STAGES[2], 0, 0), (STAGES[3], 1, None)],
)
def test_the_gains_at_dc_and_nyquist_are_exact(stage, at_dc, at_nyquist, bits):
    cascade = cascade_of(stage, coefficient_bits=bits, quantizer="optimal")
    assert exact_gain(cascade, 1) == at_dc
    assert at_nyquist is None or exact_gain(cascade, -1) == at_nyquist
    assert cascade.coefficient_bits <= (bits or 32)


def test_the_search_meets_bands_that_rounding_misses():
    sos = signal.ellip(3, 0.08, 62, [45.4, 55], "bandstop", fs=1000, output="sos")
    bands = (Band("pass", 0, 45, 0.988, 1.012), Band("stop", 49.5, 50.5, max_gain=1e-3))

    def is_met(quantizer):
        options = {"coefficient_bits": 14, "quantizer": quantizer}
        spec = load_spec(tables(sections(sos), fixed_point=options))
        return meets(
            quantize(Design((FloatBiquads(sos),), "", 1000, bands), spec).stages, bands, 1000
        )

    assert (is_met("round"), is_met("optimal")) == (False, True)


def test_exact_dc_holds_the_gain_whatever_it_costs_or_frees_it():
    def optimal(exact_dc):
        options = {"coefficient_bits": 12, "quantizer": "optimal", "exact_dc": exact_dc}
        stage = butterworth("lowpass", 15, 8)
        return exact_gain(cascade_of(stage, **options), 1), errors(stage, **options)[0]

    (held_gain, held_error), (free_gain, free_error) = optimal(True), optimal(False)
    assert held_gain == 1 != free_gain
    assert free_error < held_error
