"""The Compose file's services as plain processes: its own commands, files and health checks.

Only paths, host names and ports are rewritten, so that all of it runs in one folder and on loopback.
"""

import getpass
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import yaml

from tests.mosquitto import free_port, program

DOCKER = Path(__file__).parents[2] / "docker"
_HOSTS = re.compile(r'0\.0\.0\.0|(?<=host = ")mosquitto|(?<=//)gateway|(?<=--fix-host )gateway')


def read_compose():
    """As docker-compose validates and resolves it, with nothing set in the shell."""
    command = [program("docker-compose"), "--profile", "reference", "config"]
    done = subprocess.run(command, cwd=DOCKER, env={"PATH": os.defpath}, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return yaml.safe_load(done.stdout)


class Stack:
    def __init__(self, compose, folder):
        self.services, self.folder, self.running = compose["services"], folder, {}
        self._ports = {}
        for port in ("9878", "8080", "1883"):
            while (free := free_port()) in self._ports.values():
                pass
            self._ports[port] = free
        self.fix_port, self.http_port, self.mqtt_port = self._ports.values()
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
        self._environment = {"PATH": path}
        for name in self.services:
            for source, target in self._mounts(name).items():
                self._copy(name, Path(source), target)
        # Started by root, Mosquitto would become its own user. In its container it is never root.
        with (folder / "mosquitto.d/mosquitto/mosquitto.conf").open("a") as config:
            config.write(f"user {getpass.getuser()}\n")

    def _mounts(self, name):
        """Where each mount's source is here. A named volume is shared; a file is the service's own."""
        sources = [volume.split(":")[0] for volume in self.services[name]["volumes"]]
        return {s: self.folder / (f"{name}.d/{Path(s).name}" if "/" in s else s) for s in sources}

    def _copy(self, name, source, target):
        target.parent.mkdir(exist_ok=True)
        if source.is_absolute() and source.is_file():
            target.write_text(self._localised(name, source.read_text()))
            return
        target.mkdir(exist_ok=True)
        if source.is_absolute() and source.name != "reports":
            for file in source.iterdir():
                self._copy(name, file, target / file.name)

    def _localised(self, name, text):
        inside = [volume.split(":")[1] for volume in self.services[name]["volumes"]]
        places = dict(zip(inside, self._mounts(name).values(), strict=True)) | self._ports
        text = _HOSTS.sub("127.0.0.1", text)
        return re.sub("|".join(map(re.escape, places)), lambda found: str(places[found[0]]), text)

    def _command(self, name, words):
        return [self._localised(name, word).replace("$$", "$") for word in words]

    def _finish(self, command):
        return subprocess.run(command, env=self._environment, cwd=self.folder, capture_output=True, text=True)

    def run(self, name):
        return self._finish(self._command(name, self.services[name]["command"]))

    def is_healthy(self, name):
        form, *words = self._command(name, self.services[name]["healthcheck"]["test"])
        return self._finish({"CMD": words, "CMD-SHELL": ["sh", "-c", *words]}[form]).returncode == 0

    def up(self, name):
        """After what it depends on, and until it is healthy."""
        for other, need in self.services[name].get("depends_on", {}).items():
            if need["condition"] == "service_completed_successfully":
                done = self.run(other)
                assert done.returncode == 0, done.stderr
            elif other not in self.running:
                self.up(other)
        command, log = self._command(name, self.services[name]["command"]), self.folder / f"{name}.log"
        command[0] = shutil.which(command[0], path=self._environment["PATH"])
        with log.open("ab") as out:
            self.running[name] = subprocess.Popen(command, env=self._environment, stdout=out, stderr=out)
        deadline = time.monotonic() + 90
        while not self.is_healthy(name):
            assert self.running[name].poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)

    def stop(self, name):
        process = self.running.pop(name)
        process.terminate()
        try:
            return process.wait(20)
        finally:
            process.kill()

    def down(self):
        for name in reversed(list(self.running)):
            self.stop(name)

    def secret(self, name):
        return (self.folder / "secrets" / name).read_text()
