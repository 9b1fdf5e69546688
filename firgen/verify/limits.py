"""The limits on what fixed point may cost: the spec's own, or the usual ones."""

from typing import NamedTuple

from firgen.fixed.mains import without_followers
from firgen.fixed.model import Filter
from firgen.recordings.model import Signal
from firgen.verify.align import settled_for
from firgen.verify.quality import Quality, measure_quality


class NoiseLimits(NamedTuple):
    min_sqnr_db: float
    max_snr_loss_db: float

    def sqnr_missed(self, quality: Quality) -> bool:
        return quality.sqnr_db < self.min_sqnr_db

    def loss_missed(self, quality: Quality) -> bool:
        return quality.snr_loss_db is not None and quality.snr_loss_db > self.max_snr_loss_db

    def met_by(self, quality: Quality) -> bool:
        return not (self.sqnr_missed(quality) or self.loss_missed(quality))


_WITH_FOLLOWER = NoiseLimits(25.0, 3.0)


def usual_sqnr_db(samples: str) -> float:
    """The limit for a sample format where the spec states none."""
    return 15.0 if samples == "q7" else 40.0


def spec_limits(filter_: Filter) -> NoiseLimits:
    check = filter_.spec.check
    least = usual_sqnr_db(filter_.samples.name) if check.min_sqnr_db is None else check.min_sqnr_db
    return NoiseLimits(least, check.max_snr_loss_db)


def limits_for(filter_: Filter, quality: Quality, signal: Signal) -> NoiseLimits:
    """The spec's limits. Those that it does not state are eased for a stage that follows the hum.

    Its float and integer loops can lock at different moments, and neither is then wrong. So if
    the filter keeps to the limits without that stage, the whole need only keep to wider ones.
    """
    limits, check = spec_limits(filter_), filter_.spec.check
    if limits.met_by(quality) or (rest := without_followers(filter_)) is filter_:
        return limits
    if not limits.met_by(measure_quality(rest, rest.run, settled_for(rest, signal))):
        return limits
    eased = {
        key: limit
        for key, limit in _WITH_FOLLOWER._asdict().items()
        if key not in check.model_fields_set
    }
    return limits._replace(**eased)
