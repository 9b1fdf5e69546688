"""Finds the stage that makes a profile's test fail, and a change that would pass it."""

import math
from collections.abc import Iterable, Sequence
from functools import partial

from scipy.signal import butter

from firgen.arrays import gain_db
from firgen.design.biquad import FloatBiquads
from firgen.design.response import at_input_rate, gain_at
from firgen.fixed.levels import peak_gains
from firgen.fixed.mains import mains_stages
from firgen.fixed.model import Filter, Part, delay_of
from firgen.fixed.partial import dc_gain, is_linear, run_linear, with_parts
from firgen.spec.profile import ProfileTest, PulseLimits, ResponseLimits, RingingLimits
from firgen.verify.bench import Bench, Reading, obstacle, read
from firgen.verify.rigs import PathFor, bench_for, by_model, by_response

_HIGH_PASS_HZ = (5, 2, 1, 0.67, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01)
_LOW_PASS_HZ = (15, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 100, 125, 150, 175, 200, 250, 300, 400)
# A waveform of this many LSB is not bent by rounding.
_AMPLE_STEPS = 200


def blame(
    test: ProfileTest,
    reading: Reading,
    filter_: Filter,
    full_scale_uv: float,
    tests: Sequence[ProfileTest],
) -> tuple[int, str]:
    """The number of a stage, and sentences on it. What they suggest passes all of `tests`."""

    def worst_alone(path_for: PathFor, indices: Iterable[int]) -> tuple[float, int]:
        benches = {k: bench_for(with_parts(filter_, [k]), full_scale_uv, path_for) for k in indices}
        excesses = [(_excess(test, bench), k) for k, bench in benches.items()]
        return max(excesses, key=lambda each: each[0], default=(-math.inf, 0))

    def named(index: int, cause: str, remedy: str) -> tuple[int, str]:
        summary = filter_.parts[index].design.summary
        return index + 1, f"Stage {index + 1} ({summary}) {cause}. {remedy}"

    every = range(len(filter_.parts))
    if _excess(test, bench_for(filter_, full_scale_uv, by_response)) > 0:
        excess, index = worst_alone(by_response, every)
        cause = "is to blame" if excess > 0 else "is most to blame, though it would pass alone"
        return named(index, cause, _redesign(test, reading, filter_, index, tests))
    excess, index = worst_alone(by_model, (k for k in every if not is_linear(filter_.parts[k])))
    if excess > 0:
        return named(index, "is to blame: it is not linear", "Make it gentler, or leave it out.")
    step_uv = math.ldexp(full_scale_uv, -filter_.samples.shift)
    needs = [gain * test.peak_uv / full_scale_uv for gain in peak_gains(filter_)]
    if max(needs) > 1 and test.amplitude_uv > _AMPLE_STEPS * step_uv:
        remedy = (
            f"It would pass with a full_scale {math.ceil(100 * max(needs)) / 100:g} times as large."
        )
        return named(next(k for k in every if needs[k] > 1), "is to blame: it saturates", remedy)
    wider = 'samples = "q31" or ' * (filter_.samples.bits < 32)
    return named(
        worst_alone(by_model, every)[1],
        f"is most to blame: it rounds, in steps of {float(f'{step_uv:.4g}'):,g} µV",
        f"The coefficients would pass in finer steps: use {wider}a smaller full_scale.",
    )


def _excess(test: ProfileTest, bench: Bench) -> float:
    return -math.inf if obstacle(test, bench) else test.excess(read(test, bench).value)


def _redesign(
    test: ProfileTest, reading: Reading, filter_: Filter, index: int, tests: Sequence[ProfileTest]
) -> str:
    part, hz = filter_.parts[index], reading.at_hz
    mains = next((stage for stage in mains_stages(filter_) if stage.index == index), None)
    if mains and (isinstance(test, RingingLimits) or not mains.also_shapes):
        apart = " Give its notch a stage of its own, so that the rest does not count."
        return (
            'A notch with method = "adaptive" would pass, as it subtracts the hum and leaves the '
            f"signal unfiltered.{apart * mains.also_shapes}"
        )
    rate = part.design.sample_rate
    low_side = isinstance(test, PulseLimits)
    if isinstance(test, ResponseLimits) and hz:
        if ripple := _ripple_advice(test, part, hz):
            return ripple
        reference = gain_at(at_input_rate(part.stages), test.reference_hz, rate)
        low_side = hz < test.reference_hz or reference < 0.7
    if low_side and abs(dc_gain(part.stages)) < 0.7:
        if cutoff := _passing("highpass", 1, _HIGH_PASS_HZ, rate, tests):
            sharper = " One with linear phase can cut higher, as in the preset ecg-diagnostic."
            return (
                f"A high-pass with order = 1 and cutoff = {cutoff:g} would pass."
                + sharper * isinstance(test, PulseLimits)
            )
    elif cutoff := _passing("lowpass", 2, _LOW_PASS_HZ, rate, tests):
        if part.decimation > 1:
            return f"Keep the band up to {cutoff:g} Hz: raise its passband, or lower its factor."
        return f"A low-pass with order = 2 and cutoff = {cutoff:g} would pass."
    return "No simple filter in its place would pass at this rate: leave it out."


def _ripple_advice(test: ResponseLimits, part: Part, hz: float) -> str | None:
    """For a response that fails within a pass band whose ripple the spec chose."""
    passing = [band for band in part.design.bands if band.role == "pass" and band.required]
    if not all(any(b.low_hz <= f <= b.high_hz for b in passing) for f in (hz, test.reference_hz)):
        return None
    # The reference frequency may sit at one extreme of the ripple, and the tested one at the other.
    room_db = min(abs(gain_db(limit / 100)) for limit in (test.min, test.max) if limit is not None)
    return f"It would pass with ripple_db = {math.floor(50 * room_db) / 100:g} or less."


def _passing(
    band_type: str, order: int, cutoffs: Sequence[float], rate: float, tests: Sequence[ProfileTest]
) -> float | None:
    """The first cut-off at which a Butterworth filter, on its own, passes every test."""
    for cutoff in (hz for hz in cutoffs if hz < 0.45 * rate):
        stages = [FloatBiquads(butter(order, cutoff, band_type, fs=rate, output="sos"))]
        delay = delay_of(stages, rate).samples
        bench = Bench(partial(run_linear, stages), stages, rate, 1.0, delay=delay, exact=True)
        if all(_excess(test, bench) <= 0 for test in tests):
            return cutoff
    return None
