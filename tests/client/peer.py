"""A scripted other side for the client, so that it can be shown what a good gateway never sends."""

import socket
from concurrent.futures import ThreadPoolExecutor

import simplefix

REPORT = {37: "O1", 11: "A", 17: "E1", 20: 0, 150: 0, 39: 0, 55: "XYZ", 54: 1, 151: 1, 14: 0, 6: 0}


class Peer:
    def __init__(self, version="FIX.4.2", tls=None):
        self.version, self.tls, self.next_out = version, tls, 1
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.listener.settimeout(20)
        self.port = self.listener.getsockname()[1]
        self.wires = []

    def during(self, call, script):
        """Run the client's blocking call while this side follows its script."""
        with ThreadPoolExecutor(1) as pool:
            result = pool.submit(call)
            script()
            return result.result()

    def accept(self):
        self.wire, _ = self.listener.accept()
        self.wire.settimeout(20)
        if self.tls:
            self.wire = self.tls.wrap_socket(self.wire, server_side=True)
        self.wires.append(self.wire)
        self.parser = simplefix.FixParser()
        self.logon = self.read()

    def log_on(self, client):
        self.during(client.connect, lambda: (self.accept(), self.send("A", {98: 0, 108: 30})))
        return client

    def read(self):
        while (message := self.parser.get_message()) is None:
            data = self.wire.recv(65536)
            assert data, "the client hung up"
            self.parser.append_buffer(data)
        self.pairs = [(int(tag), value.decode()) for tag, value in message.pairs]
        return dict(self.pairs)

    def send(self, msg_type, fields, number=None):
        message = simplefix.FixMessage()
        header = {8: self.version, 35: msg_type, 49: "GATEWAY", 56: "BROKER1", 34: number or self.next_out}
        for tag, value in header.items():
            message.append_pair(tag, value)
        message.append_utc_timestamp(52)
        for tag, value in fields.items():
            message.append_pair(tag, value)
        self.next_out += number is None
        self.wire.sendall(message.encode())

    def close(self):
        for each in (self.listener, *self.wires):
            each.close()
