"""Reading a TOML file into a model, so that every mistake is named by its key."""

import codecs
import difflib
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError, ValidationInfo
from pydantic_core import ErrorDetails, PydanticCustomError


class SettingsError(Exception):
    def __init__(self, *mistakes: str) -> None:
        super().__init__("\n".join(mistakes))
        self.mistakes = mistakes


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True)


Model = TypeVar("Model", bound=BaseModel)


def _no_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("should be a whole number, not true or false")
    return value


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return (folder / path.expanduser()).absolute()


def _existing(path: Path) -> Path:
    if not path.exists():
        raise ValueError(f"{path} does not exist")
    return path


Whole = Annotated[int, BeforeValidator(_no_boolean)]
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


def read_toml(path: Path) -> dict[str, Any]:
    """Numbers with a point come back as decimals, so that 0.90 is exactly ninety cents."""
    try:
        return tomllib.loads(decode(path.read_bytes()), parse_float=Decimal)
    except OSError as error:
        raise SettingsError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise SettingsError(f"{path} is not valid TOML: {error}") from None


def validate(model: type[Model], data: object, folder: Path | None = None) -> Model:
    """Relative paths in `data` are taken from `folder`."""
    try:
        return model.model_validate(data, context={"folder": folder or Path()})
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
        known = _keys_at(model, location[:-1])
        nearest = difflib.get_close_matches(str(location[-1]).lower(), known, n=1, cutoff=0.5)
        hint = f"did you mean {nearest[0]}?" if nearest else f"the keys here are {', '.join(known)}"
        message = f"unknown key; {hint}"
    elif error["type"] in ("model_type", "dict_type"):
        message = "should be a table"
    elif error["type"] == "missing":
        message = "is required"
    return [f"{key.lstrip('.')}: {message}" if key else message]


def _keys_at(model: type[BaseModel], location: list[int | str]) -> list[str]:
    for part in location:
        field = model.model_fields.get(str(part))
        model = (field and _model_in(field.annotation)) or model
    return list(model.model_fields)


def _model_in(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
