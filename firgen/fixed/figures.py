"""The response that the integers really have, with the float one beside it."""

from collections.abc import Sequence
from dataclasses import dataclass

from firgen.arrays import gain_db
from firgen.design.bounds import gain_range
from firgen.design.model import Band, Linear
from firgen.fixed.model import Filter, Part


@dataclass(frozen=True)
class BandFigures:
    """The extremes of gain over a band, in dB."""

    role: str
    low_hz: float
    high_hz: float
    min_db: float
    max_db: float
    float_min_db: float
    float_max_db: float
    required_min_db: float | None
    required_max_db: float | None

    @property
    def margin_db(self) -> float | None:
        """The distance to the nearer limit: negative if that is missed, None if there is none."""
        margins = []
        if self.required_min_db is not None:
            margins.append(self.min_db - self.required_min_db)
        if self.required_max_db is not None:
            margins.append(self.required_max_db - self.max_db)
        return min(margins, default=None)

    def words(self) -> str:
        span = f"{self.low_hz:.5g}-{self.high_hz:.5g} Hz"
        if self.role == "stop":
            return f"{-self.max_db:.1f} dB down over {span} ({-self.float_max_db:.1f} dB in float)"
        if self.role == "free":
            return (
                f"at most {self.max_db:+z.3f} dB over {span} ({self.float_max_db:+z.3f} in float)"
            )
        return (
            f"{self.min_db:+z.3f} to {self.max_db:+z.3f} dB over {span} "
            f"({self.float_min_db:+z.3f} to {self.float_max_db:+z.3f} in float)"
        )


def band_figures(part: Part) -> list[BandFigures]:
    """A part on its own, over each of its bands."""
    design = part.design
    return [_figures(part.stages, design.stages, band, design.sample_rate) for band in design.bands]


def cascade_figures(filter_: Filter, part: Part) -> list[BandFigures]:
    """The whole of a filter with several parts, over each band of one of them.

    A stop band binds the whole cascade. A pass band does not: other stages are there to shape it.
    """
    bands = part.design.bands if len(filter_.parts) > 1 else ()
    return [
        _figures(
            filter_.stages,
            filter_.float_stages,
            band if band.role == "stop" else Band(band.role, band.low_hz, band.high_hz),
            filter_.spec.sample_rate,
        )
        for band in bands
    ]


def _figures(
    fixed: Sequence[Linear], ideal: Sequence[Linear], band: Band, sample_rate: float
) -> BandFigures:
    least, most = gain_range(fixed, band, sample_rate)
    float_least, float_most = gain_range(ideal, band, sample_rate)
    return BandFigures(
        band.role,
        band.low_hz,
        band.high_hz,
        gain_db(least),
        gain_db(most),
        gain_db(float_least),
        gain_db(float_most),
        None if band.min_gain is None else gain_db(band.min_gain),
        None if band.max_gain is None else gain_db(band.max_gain),
    )
