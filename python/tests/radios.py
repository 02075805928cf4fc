"""What the tests of the radio programs share. They never open UHD's own MultiUSRP, which would search the network."""
import json
import socket
import subprocess
import sys
import time

PATIENCE = 120
CONFIG = {
    "antennas": 2, "sample-rate": "250k", "pilots": "pilots.npy", "sps": 4, "period": 1000, "offset": 100,
    "pin-clock": "true", "max-delay": 2, "noise-window": "700:200", "solver": "fast",
}


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(holds, what):
    deadline = time.monotonic() + PATIENCE
    while not holds():
        assert time.monotonic() < deadline, f"still waiting for {what}"
        time.sleep(0.05)


class Lab:
    """A folder with a config, in which programs run until the test ends."""

    def __init__(self, folder, binary):
        self.folder, self.binary, self.port = folder, binary, free_port()
        self.children = []
        self.sdr_jadce("pilots", "--length=30", "--devices=20", "-o", "pilots.npy")
        self.configure()

    def configure(self, query="", **changes):
        keys = {"inputs": f'"vita49://127.0.0.1:{self.port}{query}"', **CONFIG}
        keys.update({key.replace("_", "-"): value for key, value in changes.items()})
        lines = [f"{key}: {value}\n" for key, value in keys.items() if value is not None]
        (self.folder / "lab.yaml").write_text("".join(lines))

    def arguments(self, command, more):
        return [command, f"--config={self.folder}/lab.yaml", "--frequency=920M", f"--dry-run={self.folder}/air",
                *more.split()]

    def start(self, command, more):
        log = self.folder / f"{len(self.children)}.log"
        with open(log, "w") as file:
            child = subprocess.Popen([sys.executable, "-m", "sdr_jadce", *self.arguments(command, more)],
                                     cwd=self.folder, stderr=file)
        child.log = log.read_text
        self.children.append(child)
        return child

    def sdr_jadce(self, *arguments):
        done = subprocess.run([self.binary, *arguments], cwd=self.folder, capture_output=True, text=True,
                              timeout=PATIENCE)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def lines(self, name):
        return [json.loads(line) for line in (self.folder / name).read_text().splitlines()]

    def close(self):
        for child in self.children:
            child.kill()
            child.wait()


def await_ready(*children):
    for child in children:
        wait_for(lambda: "ready" in child.log() or child.poll() is not None, "ready")
        assert "ready" in child.log(), child.log()


def finish(child):
    child.terminate()
    assert child.wait(PATIENCE) == 0, child.log()
    return child.log()
