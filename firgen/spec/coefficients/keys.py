"""The keys by which a stage gives its coefficients in another form than it holds them."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationError

from firgen.errors import FirgenError
from firgen.spec.base import MAX_TAPS, Number, Table, Whole
from firgen.spec.coefficients import blaming, read_rows, read_taps
from firgen.spec.coefficients.transfer import is_recursive, sections_of, taps_of
from firgen.spec.messages import explain

FILLED_KEYS = {"fir": "coefficients", "biquad": "sections"}
"""For each type of stage that takes these keys, the key that they fill."""


def _as_list(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    return [value] if isinstance(value, int | float) else value


_Side = Annotated[
    tuple[Number, ...],
    Field(min_length=1, max_length=MAX_TAPS),
    BeforeValidator(_as_list, json_schema_input_type=Number | tuple[Number, ...]),
]


class CoefficientKeys(Table):
    file: Annotated[str, BeforeValidator(str)] | None = None
    """A text file that holds the coefficients, relative to the spec."""
    fraction_bits: Annotated[Whole, Field(ge=0, le=62)] | None = None
    """Where the binary point is, if `file` holds fixed-point integers: 15 for Q15."""
    b: _Side | None = None
    """The numerator, as scipy.signal.lfilter and MATLAB's filter take it."""
    a: _Side | None = None
    """The denominator that goes with `b`. It starts with a0, which is usually 1."""


def with_coefficients(stage: Any, place: str, locate: Callable[[str], Path]) -> Any:
    """Puts the numbers in the stage, so that a loaded spec has one form and depends on no path."""
    if not (isinstance(stage, dict) and (filled := FILLED_KEYS.get(str(stage.get("type"))))):
        return stage
    written = {key: stage[key] for key in stage.keys() & CoefficientKeys.model_fields.keys()}
    try:
        keys = CoefficientKeys.model_validate(written)
    except ValidationError as failure:
        raise FirgenError(explain(failure, place)) from None
    sources = [key for key in ("file", "b", filled) if stage.get(key) is not None]
    if sources[1:]:
        raise FirgenError(f"{place}: it has both {sources[0]} and {sources[1]}. Keep one.")
    for key, needs in (("a", "b"), ("fraction_bits", "file")):
        if getattr(keys, key) is not None and needs not in sources:
            raise FirgenError(f"{place}: {key} goes with {needs}. Add {needs}, or remove {key}.")
    others = {key: value for key, value in stage.items() if key not in written}
    is_fir = stage["type"] == "fir"
    if keys.file is not None:
        read = read_taps if is_fir else read_rows
        return {**others, filled: read(locate(keys.file), keys.fraction_bits)}
    if not keys.b:
        return others
    if not (keys.a or is_fir):
        raise FirgenError(f'{place}: a is missing. Give it, or set type = "fir".')
    b, a = list(keys.b), list(keys.a or [1.0])
    if is_fir and is_recursive(a):
        raise FirgenError(f'{place}: with this a, the filter is recursive. Set type = "biquad".')
    with blaming(f"{place}: it"):
        return {**others, filled: taps_of(b, a) if is_fir else sections_of(b, a)}
