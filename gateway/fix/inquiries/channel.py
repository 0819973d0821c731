"""What inquiries need of a logged-on session."""

from typing import Protocol

from gateway.fix.dialects.dialect import Dialect
from gateway.settings.fix import SessionSettings

Message = tuple[str, str]
"""A MsgType, and the text that follows the header."""


class Channel(Protocol):
    """Both ways of sending wait for the next commit, so no message shows what could yet be lost."""

    @property
    def settings(self) -> SessionSettings: ...
    @property
    def dialect(self) -> Dialect: ...

    @property
    def keeping_up(self) -> bool:
        """False while the client has a backlog to read. Nothing unstored is sent then."""

    def send(self, msg_type: str, body: str, /) -> None:
        """Numbered, and stored for a resend."""

    def send_unstored(self, msg_type: str, body: str, /) -> None:
        """Numbered. A resend gives a gap fill in its place."""
