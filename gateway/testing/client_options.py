"""What the public client needs in order to log on as one of the gateway's sessions."""

from pathlib import Path
from typing import Any

from gateway.fix.dialects import cboe_port_dictionary, dictionary
from gateway.settings.fix import SessionSettings


def client_options(session: SessionSettings, folder: Path) -> dict[str, Any]:
    """Keywords for `Client`. A Cboe dialect's dictionary is written into `folder`."""
    options: dict[str, Any] = {"version": session.version}
    if session.password is not None:
        options["password"] = session.password.get_secret_value()
    if session.dialect != "standard":
        is_port = session.dialect == "cboe_strict"
        options["dictionary"] = path = folder / "dictionary.xml"
        text = cboe_port_dictionary.text() if is_port else dictionary.accepted(session.version)
        path.write_text(text, encoding="utf-8")
        if is_port:
            options["header"] = {50: "0001", 57: "TEST"}
    return options
