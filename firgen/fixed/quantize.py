"""Which function quantizes each kind of float stage."""

from collections.abc import Callable

from firgen.design.biquad import FloatBiquads
from firgen.design.canceller.reference import FloatCanceller
from firgen.design.decimator import FloatDecimator
from firgen.design.envelope import FloatEnvelope
from firgen.design.fir import FloatFir
from firgen.design.model import Design
from firgen.design.wavelet import FloatWavelet
from firgen.fixed.biquad.quantize import quantize_biquads
from firgen.fixed.canceller.stage import quantize_canceller
from firgen.fixed.decimator import quantize_decimator
from firgen.fixed.envelope import quantize_envelope
from firgen.fixed.model import Part
from firgen.fixed.quantize_fir import quantize_firs
from firgen.fixed.wavelet import quantize_wavelet
from firgen.spec import Spec

_QUANTIZERS: dict[type, Callable[[Design, Spec], Part]] = {
    FloatFir: quantize_firs,
    FloatBiquads: quantize_biquads,
    FloatWavelet: quantize_wavelet,
    FloatDecimator: quantize_decimator,
    FloatEnvelope: quantize_envelope,
    FloatCanceller: quantize_canceller,
}


def quantize(design: Design, spec: Spec) -> Part:
    """The integer stages for a design, whose float stages are all of one kind."""
    return _QUANTIZERS[type(design.stages[0])](design, spec)
