"""Building blocks of validated input: number types, sections, and readable errors."""

from __future__ import annotations

import math
import re
import typing
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import ErrorDetails

from sourcesim._shared import suggestion
from sourcesim.errors import ScenarioError, UnknownKeyError
from sourcesim.scenarios.syntax import number_fix

LARGEST_NUMBER = 1e15


def _plain_number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise ValueError(f"must be a number, not {_shown(value)}")
    if not -LARGEST_NUMBER <= value <= LARGEST_NUMBER:
        raise ValueError(f"must be a finite number within ±{LARGEST_NUMBER:g}, not {_shown(value)}")
    return value


def _limit(value: Any) -> Any:
    if isinstance(value, str):
        if value.strip().lower() != "unlimited":
            raise ValueError(f'must be a number or "unlimited", not {_shown(value)}')
        return math.inf
    return math.inf if value == math.inf else _plain_number(value)


_checked = BeforeValidator(_plain_number)
Number = Annotated[float, _checked]
NonNegative = Annotated[float, Field(ge=0), _checked]
Positive = Annotated[float, Field(gt=0), _checked]
Share = Annotated[float, Field(ge=0, le=1), _checked]
Count = Annotated[int, Field(ge=0), _checked]
Limit = Annotated[
    float,
    Field(ge=0),
    BeforeValidator(_limit),
    WithJsonSchema({"anyOf": [{"type": "number", "minimum": 0}, {"const": "unlimited"}]}),
]
# A file's name is replaced by its numbers before validation, so only editors see this type.
ListOrFile = WithJsonSchema(
    {"anyOf": [{"type": "array", "items": {"type": "number"}}, {"type": "string"}]}
)


def number_or_list(value: Any, number: Any) -> Any:
    """One number of the given type, or a list of amounts, without a union's names in errors."""
    is_list = isinstance(value, list | tuple)
    if is_list and not value:
        raise ValueError("must not be an empty list")
    try:
        return _adapter(tuple[NonNegative, ...] if is_list else number).validate_python(value)
    except ValidationError as error:
        first = error.errors()[0]
        problem = first.get("ctx", {}).get("error")
        wanted = first["msg"].replace("Input should", "must")
        raise ValueError(str(problem or f"{wanted}, not {_shown(first['input'])}")) from None


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


class Section(BaseModel):
    """A table of a scenario or study: immutable, and closed to unknown keys."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, defer_build=True, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _forgive_case(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        respelled = {
            key: words.get(data[key].strip().lower(), data[key])
            for key, words in _fixed_words(cls).items()
            if isinstance(data.get(key), str)
        }
        return {**data, **respelled} if respelled else data


@cache
def _fixed_words(kind: type[Section]) -> dict[str, dict[str, str]]:
    """For each key that takes one of a few words, those words by their lower case."""
    found = {name: list(_words_in(field.annotation)) for name, field in kind.model_fields.items()}
    return {name: {w.lower(): w for w in words} for name, words in found.items() if words}


def _words_in(annotation: Any) -> Iterator[str]:
    for argument in typing.get_args(annotation):
        if typing.get_origin(annotation) is not Literal:
            yield from _words_in(argument)
        elif isinstance(argument, str):
            yield argument


class KeyProblem(ValueError):
    """Raised by a section's validator to blame one of its keys."""

    def __init__(self, key: str, problem: str, fix: str | None = None) -> None:
        super().__init__(f"{problem}; {fix}" if fix else problem)
        self.key = key
        self.problem = problem
        self.fix = fix


class UnknownName(KeyProblem):
    """Raised for a value that names nothing, such as a misspelt distribution."""

    def __init__(self, key: str, name: object, choices: Iterable[str]) -> None:
        super().__init__(key, f"'{name}' is unknown", suggestion(name, choices))


SectionT = TypeVar("SectionT", bound=Section)


def validated(kind: type[SectionT], data: Mapping[str, Any], origin: str) -> SectionT:
    """Build a section, or raise one short message that names the origin, key and fix."""
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        # A misspelt key also leaves its right spelling missing, so it is the cause to show.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise _scenario_error(kind, first, origin) from None
    except OverflowError:
        raise ScenarioError(
            "holds a number that is too large or too small to calculate with",
            fix="check the units",
            origin=origin,
        ) from None


def _scenario_error(kind: type[Section], error: ErrorDetails, origin: str) -> ScenarioError:
    path = [str(part)[:100] for part in error["loc"]]
    cause = error.get("ctx", {}).get("error")
    fix = None
    if error["type"] == "extra_forbidden":
        fix = _fix_for_unknown(kind, path)
        return UnknownKeyError("unknown key", key=".".join(path), fix=fix, origin=origin)
    if isinstance(cause, KeyProblem):
        path.append(cause.key)
        problem = cause.problem
        fix = cause.fix
    elif error["type"] == "missing":
        problem = "missing"
        fix = "add this key"
    elif error["type"] in ("model_type", "dict_type"):
        problem = f"must be a table of keys, not {_shown(error['input'])}"
    elif error["type"] in ("tuple_type", "list_type"):
        problem = f"must be a list, not {_shown(error['input'])}"
    elif cause is not None:
        problem = str(cause)
    else:
        problem = f"{error['msg'].replace('Input should', 'must')}, not {_shown(error['input'])}"
    if fix is None and isinstance(given := error["input"], str):
        if error["type"] == "literal_error":
            nearest = suggestion(given[:100], re.findall("'(.*?)'", error["ctx"]["expected"]))
            fix = nearest if nearest.endswith("?") else None
        elif "number" in problem:
            fix = _quoted_number_fix(given)
    error_class = UnknownKeyError if isinstance(cause, UnknownName) else ScenarioError
    return error_class(problem, key=".".join(path) or None, fix=fix, origin=origin)


def _quoted_number_fix(text: str) -> str | None:
    if re.fullmatch(r"-?\d+(\.\d+)?", text.strip()):
        return "leave out the quotes"
    return number_fix(text)


def _fix_for_unknown(root: type[Section], path: list[str]) -> str:
    kind = root
    for part in path[:-1]:
        if part in kind.model_fields:
            kind = next(_sections_in(kind.model_fields[part].annotation), kind)
    keys = [field.alias or name for name, field in kind.model_fields.items()]
    for name, field in root.model_fields.items():
        if any(path[-1] in home.model_fields for home in _sections_in(field.annotation)):
            nearby = suggestion(path[-1], keys)
            return nearby if nearby.endswith("?") else f"it belongs under [{name}]"
    return suggestion(path[-1], keys)


def _sections_in(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _sections_in(argument)


def _shown(value: Any) -> str:
    try:
        text = repr(value.item() if isinstance(value, np.generic) else value)
    except ValueError:
        return "a number of thousands of digits"
    return text if len(text) <= 40 else text[:37] + "..."
