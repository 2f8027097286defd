"""What every section of softswitch.toml is built from."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    field_validator,
)
from pydantic_core import InitErrorDetails

from switch.config import limits

Language = Literal["hu", "en"]


def parsed(parser: Callable[[str], object]) -> PlainValidator:
    def validate(value: object) -> object:
        if not isinstance(value, str):
            raise ValueError("expected text in quotes")
        return parser(value)

    return PlainValidator(validate)


def refuse_all(causes: Mapping[Any, str | None]) -> None:
    """From a validator, each under its place within the value, so that the error names the key's own line."""
    faults = [
        InitErrorDetails(type="value_error", loc=place, input=None, ctx={"error": cause})
        for place, cause in causes.items()
        if cause
    ]
    if faults:
        raise ValidationError.from_exception_data("", faults)


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("a path cannot hold a null character")
    try:
        return Path(info.context or ".") / path.expanduser()
    except RuntimeError:
        raise ValueError("no home folder is known for the ~ that it starts with") from None


RelativePath = Annotated[Path, AfterValidator(_beside_the_file)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @field_validator("*", mode="before")
    @classmethod
    def _is_not_too_long(cls, value: object, info: ValidationInfo) -> object:
        limits.check_size(info.field_name or "", value)
        return value

    @field_validator("*")
    @classmethod
    def _is_not_too_large(cls, value: object, info: ValidationInfo) -> object:
        if isinstance(value, int):
            limits.check_number(info.field_name or "", value)
        return value
