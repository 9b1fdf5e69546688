"""The canceller's settings, which the float reference, the integer model and the C all follow.

Each is a *level*: a logarithm to base 2, in steps of 1/256 octave. Only differences of levels
decide anything, so no setting depends on the signal's size. A *gear* is the level of the share of
a line's residual that is learnt in one frame. The values were tuned on the cases of
benchmarks/hum.py, and checked on other records.
"""

OCTAVE = 256
FRAME_SECONDS = 0.04
AMPLITUDE_BITS = 29
"""An amplitude of full scale is 2 to this power."""

GATE = 154
"""A frame that stands further than this over the noise is learnt from less: 12 dB an octave."""
NOISE_RISE = 512
"""The noise level moves 3/16 of the way to a frame's, which counts as at most this much higher."""
PATIENCE = 9
"""After this many gated frames in a row, which no QRS complex fills, the noise level jumps."""
WAKING_GEAR = -1152
"""The gear is then at least this, as hum may have come on."""

LIKENESS = (-128, 895)
"""The range of a residual's likeness to the one before: their sum's level over their difference's.
Noise gives 0 on average, and hum that is left over gives the most. The range spans 2**10."""
LIKENESS_AT_REST, LIKENESS_AT_REST_IF_SHORT, SHORT_FRAME = 90, 150, 14
"""The gear moves by 1/16 of the likeness less this. Short frames of noise are more alike."""
MOST_CLUTTER = 6656
"""A strong tone elsewhere leaks into a frame, and can look like hum. So the difference counts as at
least the level of all that the high-pass lets through, up to this one, where residuals saturate."""
FIRST_GEAR, TOP_GEAR = -768, -307
# A line's gear is at least its base, plus half of its amplitude's level over its noise's.
FUNDAMENTAL_BASE, HARMONIC_BASE, SCOUT_BASE = -1203, -742, -538

CROWDED_BEAT, CROWDED_GEAR = 67, -768
"""A harmonic that aliases to near the fundamental sees only what the fundamental's loop leaves.
While their beat, in radians a frame, is below the first level, the second is its highest gear.
Nor is its gear above the beat: at no beat the two cannot be told apart, and would wander."""
TURNED_BEAT = 256
"""While the beat is less than this over the fundamental's gear, what that loop leaves is turned
by about a quarter turn. Unless the harmonic turns it back, the two drive each other apart."""

HANDICAP = 563
"""How much further than the fundamental a harmonic must stand out to steer the frequency."""
NEVER = 16384
"""The handicap of a line that may not steer."""
STEERING = 0.4
"""The frequency loop's gain, as a share of the gain of the line that steers it."""
FAINT = -512
"""Below this level over its noise, a line steers less and the frequency returns to nominal."""

# Each frame, the other mains gains votes by how far it stands over both the line that steers,
# with a margin, and its own noise.
VOTE_MARGIN, VOTE_OVER_NOISE, MOST_VOTES_A_FRAME, VOTES_TO_SWITCH = 128, -589, 512, 1536
