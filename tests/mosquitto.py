"""Debian's Mosquitto as a plain process on loopback."""

import getpass
import os
import shutil
import socket
import subprocess
import time


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def program(name):
    path = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    assert path, f"{name} is not installed: apt install mosquitto"
    return path


class Mosquitto:
    """It can be killed and started again on the same port. `extra` is more of its configuration."""

    def __init__(self, folder, extra="allow_anonymous true"):
        self.port = free_port()
        self.process = None
        self._config = folder / "mosquitto.conf"
        self._config.write_text(
            f"user {getpass.getuser()}\nmax_queued_messages 0\nset_tcp_nodelay true\n"
            f"listener {self.port} 127.0.0.1\n{extra}\n"
        )

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        self.process = subprocess.Popen([program("mosquitto"), "-c", self._config], stderr=subprocess.DEVNULL)
        deadline = time.monotonic() + 30
        while self.process.poll() is None and time.monotonic() < deadline:
            try:
                socket.create_connection(("127.0.0.1", self.port)).close()
            except OSError:
                time.sleep(0.01)
            else:
                return self
        self.kill()
        raise AssertionError("Mosquitto did not start")

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.wait()
