"""Runs a profile's tests on the compiled C."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from typing import Any

from firgen.codegen.render import render_code
from firgen.errors import FirgenError
from firgen.fixed.model import Filter
from firgen.fixed.partial import before_rectifier
from firgen.recordings.model import Signal
from firgen.spec.profile import (
    ElectrodeOffsetLimits,
    Profile,
    ProfileTest,
    PulseLimits,
    PulseOffsetLimits,
    ResponseLimits,
    load_profile,
)
from firgen.spec.tables import CodeOptions
from firgen.targets.host import HostRunner
from firgen.verify.align import FixedPath, FloatPath, in_fractions
from firgen.verify.bench import HIGHEST_SHARE, Bench, TimeSeries, baseline, obstacle, read
from firgen.verify.blame import blame
from firgen.verify.rigs import bench_for, by_model


@dataclass(frozen=True)
class ProfileResult:
    """The outcome of one test."""

    test: ProfileTest
    value: float | None
    """None if the test does not apply."""
    detail: str = ""
    """Where the value was found, or why there is none."""
    stage: int | None = None
    """The number of the stage to blame for a failure."""
    failure: str | None = None

    @property
    def passed(self) -> bool | None:
        return None if self.value is None else self.failure is None

    def entry(self) -> dict[str, Any]:
        """As report.json has it."""
        test = self.test
        return {
            "name": test.title,
            "value": self.value,
            "unit": test.unit,
            "min": test.min,
            "max": test.max,
            "passed": self.passed,
            "detail": self.detail,
            "stage": self.stage,
            "failure": self.failure,
            "source": test.source,
            "confidence": test.confidence,
        }


@dataclass(frozen=True)
class ProfileRun:
    profile: Profile
    results: tuple[ProfileResult, ...]
    notes: tuple[str, ...]
    pulse: TimeSeries | None
    """The response in the first pulse test that applies."""

    @property
    def failures(self) -> list[str]:
        return [result.failure for result in self.results if result.failure]


def run_profile(
    filter_: Filter, run: FixedPath, signal: Signal, profile: Profile | None = None
) -> ProfileRun | None:
    """The spec's profile on a one-channel filter, or None if it names none.

    `run` is any Runner's. Where a test leaves out the mains stages, which that C cannot do, the
    other stages are compiled and run on this machine.
    """
    if not filter_.spec.check.profile:
        return None
    profile = profile or load_profile(filter_.spec.check.profile)
    if (count := len(before_rectifier(filter_).parts)) < len(filter_.parts):
        raise FirgenError(
            f"The profile {profile.name} tests waveforms, and stage {count + 1} leaves none: it "
            "gives the signal's size. Remove profile from [check]."
        )
    scale_uv = signal.scaling.full_scale * _microvolts(signal)
    with ExitStack() as runners:

        def path_for(stages: Filter) -> FloatPath:
            if stages is filter_:
                return in_fractions(run, filter_.samples)
            if not stages.parts:
                return by_model(stages)
            spec = stages.spec.model_copy(update={"code": CodeOptions(optimize="size")})
            runner = HostRunner(render_code(Filter(spec, stages.parts)), optimization="-O1")
            return in_fractions(runners.enter_context(runner).run, filter_.samples)

        bench = bench_for(filter_, scale_uv, path_for)
        results = tuple(_result(test, bench, filter_, profile) for test in profile.tests)
    pulses = [x.test for x in results if isinstance(x.test, PulseLimits) and x.value is not None]
    notes = list(_scale_notes(profile.tests, bench, signal))
    notes += [note for result in results for note in _notes(result, bench)]
    if all(result.value is None for result in results):
        notes.insert(0, f"Warning: no test of {profile.name} applies, so it proves nothing.")
    if bench.scale != 1:
        notes.append(f"The profile's figures are divided by the filter's gain, {bench.scale:.3g}.")
    return ProfileRun(profile, results, tuple(notes), bench.pulse(pulses[0]) if pulses else None)


def _microvolts(signal: Signal) -> float:
    recording = signal.recording
    if signal.microvolts:
        return signal.microvolts
    unit = f"is in {recording.unit}" if recording.unit else "states no unit"
    raise FirgenError(
        f"A profile's tests are in µV, and {recording.source} {unit}. Give the size of one unit "
        "as microvolts_per_count in [input]: 1000 for values in mV, for example."
    )


def limit_words(least: float | None, most: float | None, unit: str) -> str:
    if least is None or most is None:
        return (
            f"at most {in_unit(most, unit)}"
            if least is None
            else f"at least {in_unit(least, unit)}"
        )
    return (
        f"at most ±{in_unit(most, unit)}"
        if least == -most
        else f"{least:g} to {in_unit(most, unit)}"
    )


def in_unit(value: float | None, unit: str) -> str:
    digits = f"{value:z,.1f}".removesuffix(".0") if abs(value or 0) < 1000 else f"{value:,.0f}"
    return digits + unit if unit == "%" else f"{digits} {unit}"


def _result(test: ProfileTest, bench: Bench, filter_: Filter, profile: Profile) -> ProfileResult:
    if why := obstacle(test, bench):
        return ProfileResult(test, None, why)
    if not _fits(test, bench):
        return ProfileResult(test, None, f"it needs a full scale of ±{test.peak_uv / 1000:.6g} mV")
    reading, detail = read(test, bench), ""
    if reading.at_hz:
        detail = f"at {reading.at_hz:.3g} Hz"
    elif isinstance(test, PulseOffsetLimits) and abs(moved := _moved(test, bench)) >= 1:
        detail = f"from a baseline already moved by {moved:,.0f} µV"
    if test.excess(reading.value) <= 1e-9:
        return ProfileResult(test, reading.value, detail)
    stage, advice = blame(test, reading, filter_, bench.full_scale_uv, profile.tests)
    found = f"{in_unit(reading.value, test.unit)} {detail}".strip()
    limits = limit_words(test.min, test.max, test.unit)
    failure = f"{test.title} is {found}, where {profile.name} asks for {limits}. {advice}"
    return ProfileResult(test, reading.value, detail, stage, failure)


def _moved(test: PulseOffsetLimits, bench: Bench) -> float:
    """By how much the baseline has left its resting level before the pulse."""
    pulse = bench.pulse(test)
    return baseline(pulse) - float(pulse.values[0])


def _fits(test: ProfileTest, bench: Bench) -> bool:
    return test.peak_uv <= bench.full_scale_uv * (1 + 1e-9)


def _scale_notes(tests: Sequence[ProfileTest], bench: Bench, signal: Signal) -> Iterator[str]:
    """One remedy for all the sines and pulses that do not fit, and one for the offsets."""
    unfit = [test for test in tests if not (obstacle(test, bench) or _fits(test, bench))]
    for offsets in (False, True):
        if not (group := [x for x in unfit if isinstance(x, ElectrodeOffsetLimits) == offsets]):
            continue
        *others, last = (test.title for test in group)
        subject = f"{', '.join(others)} and {last} were" if others else f"{last} was"
        peak_uv = max(test.peak_uv for test in group)
        words = (
            f"{subject} not tested: {'they need' if others else 'it needs'} a full scale of "
            f"±{peak_uv / 1000:.6g} mV, and the filter's is ±{bench.full_scale_uv / 1000:.6g} mV."
        )
        needs = signal.scaling.full_scale * peak_uv / bench.full_scale_uv
        enough = float(Context(4, ROUND_CEILING).create_decimal(f"{needs:.12g}"))
        remedy = f"Set full_scale = {enough:.12g} or more in [input]"
        if offsets:
            yield f"{words} The front end must remove the offset. If it does not: {remedy.lower()}."
        else:
            yield f"Warning: {words} {remedy}."


def _notes(result: ProfileResult, bench: Bench) -> Iterator[str]:
    test, highest = result.test, HIGHEST_SHARE * bench.output_rate
    if result.value is None and "rate" in result.detail:
        yield f"Warning: {test.title} was not tested: {result.detail}."
    elif result.value is None:
        return
    elif isinstance(test, ResponseLimits) and test.band[1] > highest:
        yield (
            f"{test.title} was tested only up to {highest:g} Hz, which is {HIGHEST_SHARE} of the "
            f"output rate. The whole band takes a rate of {test.band[1] / HIGHEST_SHARE:g} Hz."
        )
    elif isinstance(test, PulseOffsetLimits) and test.excess(moved := _moved(test, bench)) > 0:
        yield (
            f"The baseline moves by {moved:,.0f} µV on both sides of the test pulse, as it does "
            "with any high-pass of linear phase. Pulse offset compares the two sides, and so does "
            "not count that."
        )
