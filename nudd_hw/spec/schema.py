"""What specs, calibrations and profiles share: frozen models, units, and short error messages."""

from collections.abc import Iterator, Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    SerializationInfo,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from nudd_hw.errors import InputError, brief, nearest
from nudd_hw.units import example, format_quantity, parse_quantity


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError("not a number. Write a number without quotes, like 0.5.")
    if not abs(value) < 1e100:  # type: ignore[operator]
        raise InputError("not a finite number of a usable size. Check the value.")
    return float(value)


def _whole(value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError("not a whole number. Write one without quotes or a decimal point, like 4.")
    return int(value)


def _positive(value: float) -> float:
    if value < 1e-100:
        raise InputError("must be above zero.")
    return value


def _format_one(value: object) -> int:
    if _whole(value) != 1:
        raise InputError("this release reads format 1. Upgrade nudd-hw, or correct the number.")
    return 1


def quantity_reader(unit: str) -> BeforeValidator:
    """Takes "20 us" anywhere, and a bare SI number anywhere but in a file that people edit."""

    def read(value: object, info: ValidationInfo) -> float:
        if isinstance(value, str):
            return _number(parse_quantity(value, unit))
        if (info.context or {}).get("folder") and value != 0:
            raise InputError(f'has no unit. Write it in quotes with its unit, like "{example(unit)}".')
        return _number(value)

    return BeforeValidator(read)


def quantity_writer(unit: str) -> PlainSerializer:
    def write(value: float, info: SerializationInfo) -> Any:
        return format_quantity(value, unit, 17) if (info.context or {}).get("units") else value

    return PlainSerializer(write)


_TEXT = WithJsonSchema({"type": "string", "description": "A number and a unit."})
POSITIVE = AfterValidator(_positive)

Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_whole)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_whole)]
Index = Annotated[int, Field(ge=0), BeforeValidator(_whole)]
Flag = Annotated[bool, Field(strict=True)]
Format = Annotated[int, BeforeValidator(_format_one)]
Time = Annotated[float, quantity_reader("s"), quantity_writer("s"), _TEXT]
Duration = Annotated[Time, POSITIVE]
Frequency = Annotated[float, quantity_reader("Hz"), quantity_writer("Hz"), _TEXT]
Bandwidth = Annotated[Frequency, POSITIVE]
SampleRate = Annotated[float, quantity_reader("S/s"), quantity_writer("S/s"), _TEXT, POSITIVE]
Voltage = Annotated[float, quantity_reader("V"), quantity_writer("V"), _TEXT]
Angle = Annotated[float, quantity_reader("rad"), quantity_writer("rad"), _TEXT]
Probability = Annotated[float, Field(ge=0, lt=0.5), BeforeValidator(_number)]


if TYPE_CHECKING:
    _Explained = BaseModel
else:

    class _ExplainingType(type(BaseModel)):
        """Turns pydantic's errors into ours when a model is called.

        An `__init__` could not do it: pydantic would call that for nested models too, and lose their context.
        """

        def __call__(cls, /, *args: Any, **values: Any) -> Any:
            try:
                return super().__call__(*args, **values)
            except ValidationError as error:
                raise explain(error, cls.__name__) from None

    class _Explained(BaseModel, metaclass=_ExplainingType):
        model_config = ConfigDict(defer_build=True)


class Model(_Explained):
    """Immutable, with no unknown keys. Building one from bad values raises InputError.

    Name the tags of a union `<like this>`: they are left out of the key in a message.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, Mapping) else ():
            if key not in cls.model_fields:
                raise InputError(f"unknown key {brief(key)}. {nearest(str(key), cls.model_fields)}")
        return values

    @classmethod
    def parse(cls, values: object, place: str, context: Mapping[str, object] | None = None) -> Self:
        try:
            return cls.model_validate(values, context=context)
        except ValidationError as error:
            raise explain(error, place) from None

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some fields changed."""
        kept = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**{**kept, **changes})


def explain(error: ValidationError, place: str) -> InputError:
    lines = list(dict.fromkeys(_problems(error, place)))
    more = [f"... and {len(lines) - 4} more."] if len(lines) > 4 else []
    return InputError("\n".join(lines[:4] + more))


def _problems(error: ValidationError, place: str) -> Iterator[str]:
    problems = error.errors(include_url=False)
    for problem in problems:
        location, kind, value = problem["loc"], problem["type"], problem["input"]
        if kind == "too_short" and value:
            continue  # Only an echo of the bad items, which have their own lines.
        parts = [f"[{part}]" if isinstance(part, int) else f".{part}" for part in location]
        key = "".join(part for part in parts if not part.startswith(".<")).lstrip(".")[:200]
        if kind == "missing":
            yield f"{place}: {key} is missing. Add it."
            continue
        shown = key if isinstance(value, Mapping | BaseModel) else f"{key} = {brief(value)}".lstrip(" =")
        reason = _REASONS.get(kind) or problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
        yield ": ".join(filter(None, [place, shown, reason if reason[-1] in ".?" else reason + "."]))


_REASONS = {
    "tuple_type": "must be a list, in square brackets.",
    "too_short": "is empty. Give at least one entry.",
    "model_type": "must be a table of keys and values.",
    "dict_type": "must be a table of keys and values.",
    "string_type": "must be text, in quotes.",
}
