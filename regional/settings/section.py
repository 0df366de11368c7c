"""The base of every group of settings, and the kinds of value that they share."""

import re
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    model_validator,
)

Share = Annotated[float, Field(ge=0, le=1)]
# One number, or numbers by pressure in hPa: interpolated in ln p, and held beyond the ends.
Profile = NonNegativeFloat | Annotated[dict[PositiveFloat, NonNegativeFloat], Field(min_length=1)]
PositiveProfile = PositiveFloat | Annotated[dict[PositiveFloat, PositiveFloat], Field(min_length=1)]
Kind = Literal["sonde", "pilot", "aircraft", "satellite_wind", "satellite_sounding", "land", "ship", "bogus"]


def _compiles(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"a regular expression ({error})") from None
    return pattern


Pattern = Annotated[str, AfterValidator(_compiles)]


class Section(BaseModel):
    """Frozen and closed to unknown keys. Values, and what they mean, are in `configs/`."""

    # defer_build: a command pays only for the validators that it uses.
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _accept_choices_in_any_case(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        return {key: cls._choice(key, value) for key, value in values.items()}

    @classmethod
    def _choice(cls, key: str, value: Any) -> Any:
        if isinstance(value, str) and key in cls.model_fields:
            word = value.strip().lower()
            return word if word in _words(cls.model_fields[key].annotation) else value
        return value


def _words(annotation: Any) -> set[Any]:
    if get_origin(annotation) is Literal:
        return set(get_args(annotation))
    return {word for inner in get_args(annotation) for word in _words(inner)}
