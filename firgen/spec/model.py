"""The spec as a whole."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from firgen.spec.base import Number, StageTable, Table
from firgen.spec.names import check_name
from firgen.spec.stages import Stage, table_for
from firgen.spec.tables import Check, CodeOptions, FixedPoint, Input

__all__ = ["Spec", "Stage"]

FORMAT = 1
MAX_STAGES = 32


def _as_stage(stage: Any) -> Any:
    if isinstance(stage, StageTable):
        return stage
    if not isinstance(stage, dict):
        raise ValueError("a stage is a table. Start each with a line [[stage]].")
    return table_for(stage).model_validate(stage)


def _check_format(version: Any) -> Any:
    if version == str(FORMAT):
        raise ValueError(f"format is a number. Write format = {FORMAT}, without quotes.")
    if version != FORMAT:
        raise ValueError(
            f"format = {version!r} is unknown; this firgen reads format = {FORMAT}. "
            "If a newer firgen wrote the spec, upgrade."
        )
    return version


class Spec(Table):
    """A filter as the user asks for it. Every frequency is in Hz."""

    format: Annotated[Literal[1], BeforeValidator(_check_format)] = 1
    name: Annotated[str, AfterValidator(check_name)]
    """The prefix of every C name and file."""
    sample_rate: Annotated[Number, Field(ge=1e-3, le=1e9)]
    stage: Annotated[
        tuple[Annotated[Stage, BeforeValidator(_as_stage)], ...],
        Field(min_length=1, max_length=MAX_STAGES),
    ]
    """The cascade, in the order that samples pass through it."""
    fixed_point: FixedPoint = FixedPoint()
    code: CodeOptions = CodeOptions()
    check: Check = Check()
    input: Input = Input()

    @model_validator(mode="after")
    def _check_stages_at_rate(self) -> Self:
        for number, stage in enumerate(self.stage, 1):
            try:
                stage.check_rate(self.sample_rate)
            except ValueError as error:
                raise ValueError(f"stage {number}: {error}") from None
        return self

    def tables(self) -> dict[str, Any]:
        """The spec as plain data with its defaults filled in, which `load_spec` accepts."""
        return self.model_dump(mode="json", exclude_none=True)
