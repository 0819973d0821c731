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
_HOSTS = re.compile(
    r'0\.0\.0\.0|(?<=host = ")mosquitto|(?<=//)gateway|(?<=--fix-host )gateway|(?<=")gateway(?=:8080)'
)


def read_compose():
    """As docker-compose validates and resolves it, with nothing set in the shell."""
    command = [program("docker-compose"), "--profile", "reference", "--profile", "monitoring", "config"]
    done = subprocess.run(command, cwd=DOCKER, env={"PATH": os.defpath}, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return yaml.safe_load(done.stdout)


def settings_in_image(services, name):
    """The files that a service's image is given for its own user: each one's source, by its path there."""
    image = services[name].get("image")
    build = services[name].get("build") or next(
        each["build"] for each in services.values() if each.get("image") == image and "build" in each
    )
    context = Path(build["context"])
    stages = re.split(r"^FROM ", (context / build.get("dockerfile", "Dockerfile")).read_text(), flags=re.M)
    stage = next(s for s in stages if f" AS {build['target']}\n" in s) if "target" in build else stages[-1]
    return {
        folder + Path(source).name: context / source
        for sources, folder in re.findall(r"^COPY --chown=\S+ (.+) (\S+/)$", stage, re.M)
        for source in sources.split()
    }


class Stack:
    def __init__(self, compose, folder):
        self.services, self.folder, self.running = compose["services"], folder, {}
        self._ports = {}
        for port in ("9878", "8080", "1883", "9090"):
            while (free := free_port()) in self._ports.values():
                pass
            self._ports[port] = free
        self.fix_port, self.http_port, self.mqtt_port, self.prometheus_port = self._ports.values()
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
        self._environment = {"PATH": path}
        self._places = {name: self._places_of(name) for name in self.services}
        for name, places in self._places.items():
            for inside, source in settings_in_image(self.services, name).items():
                places[inside].parent.mkdir(exist_ok=True)
                places[inside].write_text(self._localised(name, source.read_text()))
        # Started by root, Mosquitto would become its own user. In its container it is never root.
        with (folder / "mosquitto.d/mosquitto.conf").open("a") as config:
            config.write(f"user {getpass.getuser()}\n")

    def _places_of(self, name):
        """Where each path in a container is here. A volume is shared; a file is the service's own."""
        files = settings_in_image(self.services, name)
        places = {inside: self.folder / f"{name}.d" / source.name for inside, source in files.items()}
        for volume in self.services[name].get("volumes", ()):
            source, inside, *_ = volume.split(":")
            places[inside] = self.folder / Path(source).name
            places[inside].mkdir(exist_ok=True)
        return places

    def _localised(self, name, text):
        places = self._places[name] | self._ports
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
