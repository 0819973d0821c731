"""The tests that ship with the gateway, and those in users' own files."""

from collections.abc import Iterable
from pathlib import Path

from gateway.certification.catalogue.template import Template
from gateway.settings.document import SettingsError, read_toml

_SHIPPED = Path(__file__).parent / "cards"
_SHIPPED_FOLDERS = (
    "session", "orders", "protections", "examples", "day", "quotes",
    "pending", "routing", "risk", "cboe", "data", "reconciliation",
)  # fmt: skip
_TRIAL_DRAWS = 25
"""Of a user's test, to find the mistakes that only some values make."""


def load(paths: Iterable[Path] = ()) -> dict[str, Template]:
    """All tests by ID, the shipped ones first. A path is one test's file, or a folder of them.

    Raises SettingsError with every mistake, each named by its file and key.
    """
    templates: dict[str, Template] = {}
    homes: dict[str, Path] = {}
    mistakes: list[str] = []
    files: dict[Path, Path] = {}
    for path in (*(_SHIPPED / folder for folder in _SHIPPED_FOLDERS), *paths):
        found = _files_in(path)
        if not found:
            mistakes.append(f"{path}: the folder holds no .toml file")
        files.update((file.resolve(), file) for file in found)
    for file in files.values():
        try:
            template = _read(file)
        except SettingsError as error:
            mistakes += error.mistakes
            continue
        card = template.sample
        # A later release may ship an optional test under an ID that a user already has.
        if (
            card.id in homes
            and _SHIPPED in homes[card.id].parents
            and not templates[card.id].sample.mandatory
        ):
            del homes[card.id]
        if homes.setdefault(card.id, file) != file:
            mistakes.append(f"{file}: id: {card.id} is also the ID of {homes[card.id]}")
        templates[card.id] = template
    if mistakes:
        raise SettingsError(*mistakes)
    return templates


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    # Editors and archivers leave hidden copies beside a file.
    return sorted(
        file
        for file in path.rglob("*")
        if file.suffix.lower() == ".toml" and not any(p.startswith(".") for p in file.relative_to(path).parts)
    )


def _read(file: Path) -> Template:
    data = read_toml(file)
    try:
        template = Template(data, file.parent)
        if template.draws.draw and _SHIPPED not in file.parents:
            for seed in range(1, _TRIAL_DRAWS):
                template.draw(seed)
        return template
    except SettingsError as error:
        raise SettingsError(*(f"{file}: {mistake}" for mistake in error.mistakes)) from None
