"""What every section of a protocol shares. A field's docstring is its user documentation."""

from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
)


class Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_no_number(cls, value: Any, info: ValidationInfo) -> Any:
        if (
            isinstance(value, bool)
            and cls.model_fields[info.field_name or ""].annotation is not bool
        ):
            raise ValueError("it must be a number or text, not true or false")
        return value


def _as_list(value: Any) -> Any:
    if isinstance(value, str | int) and not isinstance(value, bool):
        return [str(value)] if value != "" else []
    return value


def _as_text(value: Any) -> Any:
    return "" if value == [] else value


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("the first number must be below the second")
    return pair


def _not_falling(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("the first number must not be above the second")
    return pair


def _beside_protocol(path: str, info: ValidationInfo) -> str:
    if path and info.context:
        return str((info.context["folder"] / path).resolve())
    return path


Positive = Annotated[float, Field(gt=0)]
Milliseconds = Annotated[float, Field(ge=-10_000, le=10_000)]
Hertz = Annotated[float, Field(ge=0.5, le=100_000)]
Code = Annotated[int, Field(ge=0, le=0xFFFFFF, strict=True)]
Labels = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
OptionalText = Annotated[str, BeforeValidator(_as_text)]
FilePath = Annotated[OptionalText, AfterValidator(_beside_protocol)]
Band = Annotated[tuple[Hertz, Hertz], AfterValidator(_rising)]
Window = Annotated[tuple[Milliseconds, Milliseconds], AfterValidator(_rising)]
Range = Annotated[tuple[Milliseconds, Milliseconds], AfterValidator(_not_falling)]
