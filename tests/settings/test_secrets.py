"""The three secrets, each in its three forms."""

import pytest

SECRET = "hunter2-Zq"
PLACES = {
    "fix": ("[[fix.sessions]]\npassword", "GATEWAY_FIX__SESSIONS__BROKER1__PASSWORD"),
    "mqtt": ('[mqtt]\nusername = "u"\npassword', "GATEWAY_MQTT__PASSWORD"),
    "http": ("[http]\ntoken", "GATEWAY_HTTP__TOKEN"),
}
everywhere = pytest.mark.parametrize(("key", "variable"), PLACES.values(), ids=PLACES)


def secrets_in(settings):
    found = (settings.fix.sessions[0].password, settings.mqtt.password, settings.http.token)
    return [secret.get_secret_value() for secret in found if secret]


@everywhere
def test_a_secret_comes_from_the_file_a_variable_or_a_file_of_its_own(read, tmp_path, key, variable):
    (tmp_path / "secret").write_text(f"{SECRET}\r\n", encoding="utf-16")
    for settings in (
        read(f'{key} = "{SECRET}"'),
        read(f'{key}_env = "MY_SECRET"', MY_SECRET=SECRET),
        read(f'{key}_file = "secret"'),
        read(f'{key} = "old"', **{f"{variable}_FILE": str(tmp_path / "secret")}),
        read(f'{key}_file = "absent"', **{variable: SECRET}),
    ):
        assert secrets_in(settings) == [SECRET]
        assert SECRET not in repr(settings)


@pytest.mark.parametrize("secret", ["007", "[1]", "true", " padded "])
def test_a_secret_in_the_environment_stays_text(read, secret):
    assert secrets_in(read(GATEWAY_HTTP__TOKEN=secret)) == [secret]


@everywhere
@pytest.mark.parametrize(
    ("rest", "words"),
    [
        (' = ""', "is empty"),
        (" = 73917391", "should be a valid string"),
        (f' = ["{SECRET}"]', "should be a valid string"),
        (f' = "{SECRET}', "not valid TOML"),
        (f" = {SECRET}", "not valid TOML"),
        (f' = "{SECRET}\\u0001"', "no control character"),
        (f's = "{SECRET}"', "unknown key"),
        ('_env = "NOT_SET"', "NOT_SET is empty or not set"),
        (f'_env = "{SECRET}"', "the variable that it names is empty or not set"),
        ('_file = "two-lines"', "should be one line"),
        ('_file = "."', "Is a directory"),
    ],
)
def test_a_mistake_never_shows_the_secret(mistakes, tmp_path, key, variable, rest, words):
    (tmp_path / "two-lines").write_text(f"{SECRET}\n{SECRET}\n")
    (mistake,) = mistakes(key + rest)
    assert words in mistake
    assert SECRET not in mistake
    assert "73917391" not in mistake


def test_two_forms_of_one_secret_are_refused(mistakes):
    found = mistakes(f'[http]\ntoken = "{SECRET}"\ntoken_env = "MY_SECRET"', MY_SECRET=SECRET)
    assert found == ["http.token_env: cannot be set together with token"]
