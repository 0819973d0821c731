import pytest

from gateway.settings.document import SettingsError
from gateway.settings.load import load


@pytest.fixture
def read(tmp_path):
    """`read(toml, VARIABLE=value)` loads a file, given as text or bytes, with only those variables set."""

    def read(toml="", **environment):
        path = tmp_path / "gateway.toml"
        path.write_bytes(toml if isinstance(toml, bytes) else toml.encode())
        return load(path, environment)

    return read


@pytest.fixture
def mistakes(read):
    def mistakes(*args, **environment):
        with pytest.raises(SettingsError) as raised:
            read(*args, **environment)
        return list(raised.value.mistakes)

    return mistakes
