"""Options are declared once, as fields with a type, a default, bounds and one line of help."""

import re
from functools import cache
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from coterie.algorithms.runtime.work import CORES
from coterie.engine.gds_names import IN_PLACE_OF
from coterie.errors import InputError, did_you_mean, parse_size
from coterie.rows import camel_case
from coterie.store.literals import literal

LONGEST_LIST = 1_000_000


Size = Annotated[int, BeforeValidator(parse_size)]
Name = Annotated[str, Field(min_length=1, max_length=1000, pattern=r"^[^\x00]*$")]
Model = Literal["IC", "LT"]


class Options(BaseModel):
    model_config = ConfigDict(
        alias_generator=camel_case, extra="forbid", frozen=True, strict=True, allow_inf_nan=False
    )


class QueryOptions(Options):
    on_stale: Literal["answer", "fail"] = Field(
        "answer", description="'fail' refuses unless the snapshot is known to be current."
    )
    on_missing: Literal["fail", "skip"] = Field(
        "fail", description="'skip' leaves out a null, new or unprojected node."
    )


class ThreadOptions(Options):
    concurrency: int | None = Field(
        None, ge=1, description="The most threads to use; by default, one for each core."
    )

    @property
    def threads(self) -> int:
        return min(self.concurrency or CORES, CORES)


class EngineOptions(ThreadOptions):
    engine: Literal["local", "spark"] = Field("local", description="Where the heavy stage runs.")


class RandomOptions(Options):
    random_seed: int = Field(0, description="One seed always gives the same answer.")


class ModelOptions(RandomOptions):
    model: Model = Field("IC", description="Independent cascade, or linear threshold.")


class BuildOptions(ThreadOptions):
    write: bool = Field(True, description="Also write the layer that plain Cypher can browse.")
    memory_limit: Size | None = Field(
        None, description="Bytes, or text such as '2GB'; by default, what the budget leaves."
    )


Declared = TypeVar("Declared", bound=Options)


def parse_options(declared: type[Declared], given: object) -> Declared:
    """Check a caller's map. A null stands for the default."""
    if not given and isinstance(given, dict | None):
        return _defaults(declared)
    if not isinstance(given, dict):
        raise InputError(f"The options must be a map, such as {{k: 3}}, not {literal(given):.80}.")
    return parse_map(declared, given, "option")


def parse_map(declared: type[Declared], given: dict[str, Any], what: str) -> Declared:
    """`what` is the word for its entries."""
    try:
        return declared.model_validate(_prepared(declared, what, given))
    except ValidationError as error:
        raise explain(error, what.capitalize()) from None
    except ValueError as error:
        raise InputError(str(error)) from None


def nested(declared: type[Options]) -> BeforeValidator:
    """Check a map inside an option as options are checked."""
    return BeforeValidator(
        lambda given: _prepared(declared, "key", given) if isinstance(given, dict) else given
    )


def listed(given: object) -> object:
    """One item stands for the list of it."""
    return given if isinstance(given, list) else [given]


def _prepared(declared: type[Options], what: str, given: dict[str, Any]) -> dict[str, Any]:
    known = _annotations(declared)
    for name in given:
        if name not in known:
            hint = f" {IN_PLACE_OF[name]}" if name in IN_PLACE_OF else did_you_mean(name, known)
            raise ValueError(
                f"There is no {what} '{name:.80}' here.{hint} "
                f"The {what}s are {', '.join(sorted(known))}."
            )
    return {name: coerce(known[name], value) for name, value in given.items() if value is not None}


def coerce(annotation: Any, value: Any) -> Any:
    """Accept a choice in any case, and for an integer a whole float, as from JavaScript."""
    if get_origin(annotation) is Annotated:
        return coerce(get_args(annotation)[0], value)
    if get_origin(annotation) is Literal:
        choices = {choice.casefold(): choice for choice in get_args(annotation)}
        return choices.get(value.casefold(), value) if isinstance(value, str) else value
    if annotation is int:
        return int(value) if isinstance(value, float) and value.is_integer() else value
    if type(None) in (parts := get_args(annotation)) and len(parts) == 2:
        return coerce(parts[0], value)
    return value


def explain(error: ValidationError, subject: str) -> InputError:
    fault = error.errors()[0]
    message = re.sub("^Input", "it", fault["msg"])
    if fault["type"] == "value_error":
        message = str(fault["ctx"]["error"])
    elif fault["type"] in ("dict_type", "model_type"):
        message = "it should be a map, such as {name: value}"
    place = f" '{'.'.join(map(str, fault['loc']))}'" if fault["loc"] else ""
    if subject in ("Option", "Key") and not place:
        return InputError(message)
    if fault["type"] == "missing":
        return InputError(f"{subject}{place} is missing. Give it.")
    shown = literal(fault["input"])
    return InputError(f"{subject}{place} cannot be {shown:.80}: {message.rstrip('.')}.")


@cache
def _defaults(declared: Any) -> Any:
    return declared()


@cache
def _annotations(declared: Any) -> dict[str, Any]:
    return {field.alias: field.annotation for field in declared.model_fields.values()}
