"""What waits for one subscriber: the two ends of the queue in memory, and the middle on disk."""

import tempfile
from collections import deque
from pathlib import Path

from msgspec import Struct, msgpack

_CHUNK_BYTES = 1 << 20
_MESSAGE_BYTES = 100
"""What Python needs to hold a message, besides its text."""


class Message(Struct, frozen=True, array_like=True, gc=False):
    topic: str
    payload: bytes
    qos: int
    retain: bool
    properties: bytes = b""


_decode = msgpack.Decoder(list[Message]).decode


class Backlog:
    def __init__(self, folder: Path) -> None:
        self.bytes_on_disk = 0
        self._folder = folder
        self._oldest: deque[Message] = deque()
        self._files: deque[Path] = deque()
        self._newest: list[Message] = []
        self._newest_bytes = 0

    def append(self, message: Message) -> bool:
        """Returns whether more has gone to disk."""
        self._newest.append(message)
        self._newest_bytes += len(message.topic) + len(message.payload) + _MESSAGE_BYTES
        if self._newest_bytes < _CHUNK_BYTES:
            return False
        self._folder.mkdir(mode=0o700, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=self._folder, delete=False) as file:
            self._files.append(Path(file.name))
            self.bytes_on_disk += file.write(msgpack.encode(self._take_newest()))
        return True

    def pop(self) -> Message | None:
        if not self._oldest:
            if self._files:
                path = self._files.popleft()
                data = path.read_bytes()
                path.unlink()
                self.bytes_on_disk -= len(data)
                self._oldest.extend(_decode(data))
            elif self._newest:
                self._oldest.extend(self._take_newest())
            else:
                return None
        return self._oldest.popleft()

    def discard(self) -> None:
        for path in self._files:
            path.unlink(missing_ok=True)

    def _take_newest(self) -> list[Message]:
        taken, self._newest, self._newest_bytes = self._newest, [], 0
        return taken
