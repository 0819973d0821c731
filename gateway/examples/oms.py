"""A small OMS that takes the gateway's certification tests.

    gateway certify run BROKER1 --all --out reports --driver "python -m gateway.examples.oms"

Each prompt arrives on standard input as one line of JSON. A password is read from FIX_PASSWORD.
"""

import argparse
import json
import os
import sys
import time
from typing import IO

from gateway.examples.books import Books, Message
from gateway.examples.session import Session
from gateway.examples.trader import Prompt, Trader

_HEARTBEAT_S = 30
_CATCH_UP_S = 20


class Oms(Session):
    books_type = Books

    def __init__(
        self,
        host: str,
        port: int,
        comp_id: str,
        *,
        target: str = "GATEWAY",
        version: str = "FIX.4.2",
        sub_id: str | None = None,
        password: str | None = None,
    ) -> None:
        sub_ids = {50: sub_id, 57: "TEST"} if sub_id else {}
        super().__init__((host, port), {8: version, 49: comp_id, 56: target, **sub_ids}, password)
        self.books = self.books_type()
        self.trader = Trader(self.books, self.look_up)

    def on_message(self, message: Message) -> None:
        self.books.received(message)

    def run(self, prompts: IO[bytes]) -> None:
        while True:
            if self.poll(prompts):
                if not (line := prompts.readline()):
                    break
                self.follow(json.loads(line))
        if self.socket:
            self.send({35: "5"})
            self.poll()
        self.hang_up()

    def follow(self, prompt: Prompt) -> None:
        if prompt["automatic"]:
            return
        deadline = time.monotonic() + _CATCH_UP_S
        while self.socket and len(self.received) < prompt["after_seq_num"] and time.monotonic() < deadline:
            self.poll()
        for request in self.trader.requests(prompt):
            if request[35] == "A":
                self.log_on(
                    int(request.get(108, _HEARTBEAT_S)), reset=request.get(141) == "Y" or not self.sent
                )
            else:
                self.send(request)

    def look_up(self, source: Prompt) -> str | None:
        messages = self.sent if source["direction"] == "from_client" else self.received
        return messages.get(source["seq_num"], {}).get(source["tag"])


def main() -> None:
    parser = argparse.ArgumentParser(description="A small OMS that takes the gateway's certification tests.")
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=9878)
    parser.add_argument("--comp-id", default="BROKER1")
    parser.add_argument("--target", default="GATEWAY", help="the gateway's CompID")
    parser.add_argument("--version", choices=["FIX.4.2", "FIX.4.4"], default="FIX.4.2")
    parser.add_argument("--sub-id", help="SenderSubID, which the cboe_strict dialect requires")
    oms = Oms(**vars(parser.parse_args()), password=os.environ.get("FIX_PASSWORD"))
    try:
        # Unbuffered, or a prompt could wait in the buffer where `select` does not see it.
        with os.fdopen(0, "rb", buffering=0) as prompts:
            oms.run(prompts)
    except OSError as error:
        sys.exit(f"cannot reach the gateway at {oms.address[0]}:{oms.address[1]}: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
