"""Follows a page of the manual in a real shell, and holds what its commands print to what the page shows.

Commands are the lines that begin with "$ " in the page's console blocks. Numbers may differ from the page's, and "..."
stands for whatever the page leaves out.
"""
import os
import re
import signal
import socket
import subprocess
import sys
from typing import NamedTuple

from radios import free_port, wait_for

NUMBER = r"[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
PORTS = {":8080": socket.SOCK_STREAM, ":4222": socket.SOCK_STREAM, ":4991": socket.SOCK_DGRAM,
         ":5004": socket.SOCK_DGRAM}


class Step(NamedTuple):
    command: str
    shown: list


def steps_of(page):
    for block in re.findall(r"(?s)```console\n(.*?)```", page):
        for step in re.split(r"(?m)^\$ ", block.replace("\\\n", ""))[1:]:
            command, *shown = step.splitlines()
            yield Step(command, shown)


def pattern_of(line):
    """Matches the line with any numbers and any spacing."""
    def words(text):
        return r"\s+".join(map(re.escape, text.split()))

    parts = [rf"\s*{NUMBER}\s*".join(map(words, re.split(NUMBER, part))) for part in line.split("...")]
    return r"(?m)^\s*" + ".*".join(parts) + r"\s*$"


class Reader:
    """A user with a terminal in an empty folder, and with the configs in ~/sdr-jadce."""

    def __init__(self, folder, binary, repository):
        self.folder = folder / "work"
        self.printed = []
        self._files = folder
        self._ports = {port: f":{free_port(kind)}" for port, kind in PORTS.items()}
        configs, programs = folder / "sdr-jadce/configs", folder / "bin"
        for new in self.folder, configs, programs:
            new.mkdir(parents=True)
        for config in (repository / "configs").glob("*.yaml"):
            (configs / config.name).write_text(self._on_free_ports(config.read_text()))
        (programs / "sdr-jadce").symlink_to(binary)
        (programs / "python3").write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
        (programs / "python3").chmod(0o755)
        environment = {**os.environ, "HOME": str(folder), "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
        self._shell = subprocess.Popen(["bash"], stdin=subprocess.PIPE, text=True, cwd=self.folder, env=environment,
                                       start_new_session=True)

    def _on_free_ports(self, text):
        return re.sub("|".join(self._ports), lambda port: self._ports[port[0]], text)

    def follow(self, page):
        for step in steps_of(page):
            # A real MultiUSRP would search the network for the page's addresses.
            assert "-m sdr_jadce" not in step.command or "--dry-run" in step.command, step.command
            output = self._type(self._on_free_ports(step.command))
            self.printed.append((step.command, output))
            for line in step.shown:
                assert re.search(pattern_of(line), output), f"{step.command}\nprinted\n{output}\nand not\n{line}"

    def _type(self, command):
        """Returns what a command printed: by its end, or for one that ends in &, by when it was ready."""
        output, status = (self._files / f"{len(self.printed)}.{kind}" for kind in ("output", "status"))
        output.touch()
        if command.endswith("&"):
            self._send(f"{command[:-1]} </dev/null >{output} 2>&1 &")
            wait_for(lambda: re.search(r"\bready\b|(?m:^sdr.jadce: )", output.read_text()), command)
            assert re.search(r"\bready\b", output.read_text()), f"{command}\n{output.read_text()}"
        else:
            self._send(f"{{ {command}; }} </dev/null >{output} 2>&1; echo $? >{status}")
            wait_for(lambda: status.exists() and status.read_text(), command)
            assert status.read_text() == "0\n", f"{command}\n{output.read_text()}"
        return output.read_text()

    def _send(self, line):
        self._shell.stdin.write(line + "\n")
        self._shell.stdin.flush()

    def outputs_of(self, start):
        return [output for command, output in self.printed if command.startswith(start)]

    def close(self):
        os.killpg(self._shell.pid, signal.SIGKILL)  # the shell and its jobs, which are a session of their own
        self._shell.wait()
        self._shell.stdin.close()
