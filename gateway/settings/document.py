"""Reading a TOML file into a model, so that every mistake is named by its key."""

import codecs
import difflib
import tomllib
from collections.abc import Mapping
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError, ValidationInfo
from pydantic_core import ErrorDetails, PydanticCustomError

_LARGEST_EXPONENT = 40
_PLAINER = {
    "model_type": "should be a table",
    "dict_type": "should be a table",
    "missing": "is required",
    "path_type": "should be a path, in quotes",
    "timezone_aware": "needs a time and its offset from UTC, such as 2027-01-04T10:00:00-05:00",
    "ip_any_network": "should be an address, or a network such as 192.0.2.0/24",
}


class SettingsError(Exception):
    def __init__(self, *mistakes: str) -> None:
        super().__init__("\n".join(mistakes))
        self.mistakes = mistakes


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True)


Model = TypeVar("Model", bound=BaseModel)


def plain_number(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    if isinstance(value, Decimal) and not value.is_finite():
        raise ValueError("should be a finite number")
    # pydantic would work out every digit of 1e999999999 before it looked at the range.
    if isinstance(value, Decimal) and abs(value.adjusted()) > _LARGEST_EXPONENT:
        raise ValueError("is out of range")
    return value


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    if "\0" in str(path):
        raise ValueError("should not hold a null character")
    try:
        return (folder / path.expanduser()).absolute()
    except RuntimeError:
        raise ValueError(f"the home folder {path.parts[0]} is not known") from None


def _existing(path: Path) -> Path:
    try:
        path.stat()
    except FileNotFoundError:
        raise ValueError(f"{path} does not exist") from None
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    return path


Whole = Annotated[int, BeforeValidator(plain_number)]
LocalPath = Annotated[Path, AfterValidator(_beside_the_file)]
ExistingPath = Annotated[LocalPath, AfterValidator(_existing)]


def complain(mistakes: list[tuple[str, str]]) -> None:
    """From a validator: report any mistakes, each under its key within the section."""
    if mistakes:
        raise PydanticCustomError("keyed", "{mistakes}", {"mistakes": mistakes})


def decode(data: bytes) -> str:
    """Text as editors save it: UTF-8, 16 or 32, with or without a byte-order mark, or Windows-1252."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def exact(number: str) -> Decimal:
    """So that 0.90 is exactly ninety cents. An exponent too long to hold is left for its key to refuse."""
    try:
        return Decimal(number)
    except InvalidOperation:
        return Decimal("NaN")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(path.read_bytes()), parse_float=exact)
    except OSError as error:
        raise SettingsError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        backslash = str(error).startswith(("Invalid hex", "Unescaped"))
        hint = "; put a text with backslashes in 'single quotes'" if backslash else ""
        raise SettingsError(f"{path} is not valid TOML: {error}{hint}") from None


def validate(
    model: type[Model], data: object, folder: Path | None = None, environment: Mapping[str, str] | None = None
) -> Model:
    """Relative paths in `data` are taken from `folder`, and variables from `environment`."""
    try:
        return model.model_validate(data, context={"folder": folder or Path(), "environment": environment})
    except ValidationError as error:
        raise SettingsError(*(line for each in error.errors() for line in describe(model, each))) from None


def describe(model: type[BaseModel], error: ErrorDetails) -> list[str]:
    location = [part for part in error["loc"] if part != "[key]"]
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)
    if error["type"] == "keyed":
        return [
            f"{key}{'' if below.startswith('[') else '.'}{below}: {message}".lstrip(".")
            for below, message in error["ctx"]["mistakes"]
        ]
    message = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if error["type"] == "extra_forbidden":
        message = f"unknown key; {_hint(model, location[:-1], str(location[-1]).lower())}"
    message = _PLAINER.get(error["type"], message)
    return [f"{key.lstrip('.')}: {message}" if key else message]


def _hint(top: type[BaseModel], location: list[int | str], key: str) -> str:
    model = top
    for part in location:
        field = model.model_fields.get(str(part))
        model = (field and _model_in(field.annotation)) or model
    known = model.model_fields
    if key not in known:
        # In TOML, a key added at the end of a file falls into the last table.
        if key in top.model_fields:
            return "it belongs at the top level, above the first table"
        below = {name: field.annotation for name, field in known.items()}
        homes = [f"{name}.{key}" for name, each in below.items() if key in getattr(each, "model_fields", ())]
        if homes:
            return f"did you mean {' or '.join(homes)}?"
    nearest = difflib.get_close_matches(key, known, n=1, cutoff=0.5)
    return f"did you mean {nearest[0]}?" if nearest else f"the keys here are {', '.join(known)}"


def _model_in(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
