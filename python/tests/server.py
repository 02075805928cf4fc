"""A real NATS server on loopback."""
import contextlib
import re
import subprocess


@contextlib.contextmanager
def nats_server(*arguments):
    """Yields the server's URL."""
    command = ["nats-server", "-a", "127.0.0.1", "-p", "-1", *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            listening = (re.search(r"client connections on (\S+)", line) for line in server.stderr)
            yield "nats://" + next(filter(None, listening))[1]
        finally:
            server.terminate()
