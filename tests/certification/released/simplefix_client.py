"""A small FIX client on simplefix that takes the gateway's certification tests.

    pip install simplefix
    gateway certify run BROKER1 --out reports --driver "python examples/simplefix_client.py"

simplefix only encodes and parses, so the session layer is all here: heartbeats, gaps and resends.
Each prompt arrives on standard input as one line of JSON. A password is read from FIX_PASSWORD.
"""

import argparse
import json
import os
import select
import socket
import sys
import time
import uuid
from datetime import UTC, datetime

import simplefix

SESSION_TYPES = set("012345A")


def timestamp():
    return datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


class Session:
    def __init__(self, host, port, comp_id, target="GATEWAY", version="FIX.4.2", password=None):
        self.address, self.password = (host, port), password
        self.header = {8: version, 49: comp_id, 56: target}
        self.socket = None
        self.sent, self.received = {}, {}

    def log_on(self, heartbeat, reset):
        self.hang_up()
        if reset:
            self.sent, self.received = {}, {}
        self.socket, self.parser = socket.create_connection(self.address), simplefix.FixParser()
        self.heartbeat, self.gap_until, self.leaving = heartbeat, 0, False
        self.send("A", {98: 0, 108: heartbeat, 141: "Y" if reset else None, 554: self.password})

    def hang_up(self):
        if self.socket:
            self.socket.close()
            self.socket = None

    def send(self, msg_type, fields):
        number = len(self.sent) + 1
        self.sent[number] = {35: msg_type, 34: number, 52: timestamp(), **fields}
        self.leaving = msg_type == "5"
        self.write(self.sent[number])

    def write(self, fields):
        message = simplefix.FixMessage()
        for tag, value in {**self.header, **fields}.items():
            message.append_pair(tag, value, header=tag in (34, 43, 49, 52, 56, 122))
        self.socket.sendall(message.encode())
        self.last_write = time.monotonic()

    def poll(self, *others):
        """Wait a moment for the gateway or for `others`, and return those of them that are readable."""
        ready, _, _ = select.select([*others, *filter(None, [self.socket])], [], [], 0.1)
        try:
            if self.socket in ready:
                self.read()
            if self.socket and time.monotonic() - self.last_write >= self.heartbeat:
                self.send("0", {})
        except ConnectionError:
            self.hang_up()
        return [each for each in others if each in ready]

    def read(self):
        if not (data := self.socket.recv(65536)):
            raise ConnectionError
        self.parser.append_buffer(data)
        while self.socket and (message := self.parser.get_message()):
            # simplefix does not check a checksum. A garbled message counts as never received.
            if self.intact(message):
                self.take({int(tag): value.decode() for tag, value in message.pairs})

    def intact(self, message):
        return sum(message.encode(raw=True)[:-7]) % 256 == int(message.get(10))

    def take(self, message):
        number, expected = int(message[34]), len(self.received) + 1
        if message[35] == "2" and number >= expected:
            self.resend(int(message[7]), int(message[16]) or len(self.sent))
        if number == expected:
            self.accept(number, message)
        if message[35] == "5":
            if not self.leaving:
                print(f"logged out: {message.get(58)}", file=sys.stderr)
                self.send("5", {})
            self.hang_up()
        elif number > expected > self.gap_until:
            self.gap_until = number
            self.send("2", {7: expected, 16: 0})

    def accept(self, number, message):
        following = int(message[36]) if message[35] == "4" else number + 1
        self.received.update(dict.fromkeys(range(number, following), message))
        if message[35] == "1":
            self.send("0", {112: message[112]})

    def resend(self, first, last):
        for number in range(first, last + 1):
            old = self.sent[number]
            body = {35: "4", 34: number, 123: "Y", 36: number + 1} if old[35] in SESSION_TYPES else old
            self.write({**body, 43: "Y", 122: old[52], 52: timestamp()})


class Candidate(Session):
    """Where your own system would decide what to send, this does as the prompt says."""

    def run(self, prompts):
        while True:
            if self.poll(prompts):
                if not (line := prompts.readline()):
                    break
                self.follow(json.loads(line))
        if self.socket:
            self.send("5", {})
            self.poll()
        self.hang_up()

    def follow(self, prompt):
        if prompt["automatic"]:
            return
        msg_type = prompt["msg_type"]
        fields = {field["tag"]: self.value_of(field) for field in prompt["fields"]}
        if msg_type == "A":
            self.log_on(int(fields.get(108) or 30), reset=fields.get(141) == "Y" or not self.sent)
            return
        for tag in {11, 112, 117} & fields.keys():
            fields[tag] = fields[tag] or uuid.uuid4().hex[:20]
        if msg_type in "DFGq":
            fields |= {21: 1 if msg_type in "DG" else None, 60: timestamp()}
        self.send(msg_type, fields)

    def value_of(self, field):
        if not (source := field["source"]):
            return field["value"]
        messages = self.sent if source["direction"] == "from_client" else self.received
        while self.socket and source["seq_num"] not in messages:
            self.poll()
        return messages.get(source["seq_num"], {}).get(source["tag"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=9878)
    parser.add_argument("--comp-id", default="BROKER1")
    parser.add_argument("--target", default="GATEWAY", help="the gateway's CompID")
    parser.add_argument("--version", choices=["FIX.4.2", "FIX.4.4"], default="FIX.4.2")
    candidate = Candidate(**vars(parser.parse_args()), password=os.environ.get("FIX_PASSWORD"))
    try:
        candidate.run(sys.stdin.buffer.raw)
    except ConnectionError as error:
        sys.exit(f"cannot reach the gateway at {candidate.address}: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
