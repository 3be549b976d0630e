"""Fresh IRC servers to measure, each on loopback in a temporary folder."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from harness.ports import free_port
from harness.server import Json, Server
from harness.waiting import wait_for

TAGS = ["--caps", "server-time,message-tags"]

# warden would mute every client of a benchmark. It still counts their messages.
BOTS: Json = {"bots": {"warden": {"rate": {"messages_per_second": 100_000, "burst": 100_000}}}}

# What keeps each peer in the foreground, and what ircload may ask of it. ngIRCd has no tags.
PEERS = {
    "inspircd": (["--nofork", "--runasroot", "--config"], TAGS),
    "ngircd": (["--nodaemon", "--passive", "--config"], []),
}


@dataclass(frozen=True)
class Running:
    port: int
    pid: int
    ircload_options: list[str]


@contextlib.contextmanager
def scratch_server(binary: Path, settings: Json | None = None) -> Iterator[Server]:
    """With no limits, and its log on disk."""
    # Not the system's temporary folder, which may be in memory.
    with tempfile.TemporaryDirectory(prefix="bench-", dir=binary.parent) as folder:
        limits = {"messages_per_second": 0, "connections_per_ip": 0}
        server = Server(binary, Path(folder), {"limits": limits, **(settings or {})})
        try:
            yield server
        finally:
            server.kill()


def enrol(server: Server, clients: int) -> list[str]:
    """Give each client an account to log in to by SASL, and return ircload's options for that."""
    accounts = server.database.with_name("accounts")
    accounts.write_text(
        "".join(f"u{n} {server.register(f'u{n}', 'worker')}\n" for n in range(clients))
    )
    return [*TAGS, "--accounts", str(accounts)]


@contextlib.contextmanager
def wardroom(binary: Path, clients: int, settings: Json | None = None) -> Iterator[Running]:
    with scratch_server(binary, settings) as server:
        yield Running(server.irc_port, server.process.pid, enrol(server, clients))


def load(binaries: Path, running: Running, *arguments: str) -> dict[str, float]:
    """Run ircload, and return its figures."""
    target = ["--addr", f"127.0.0.1:{running.port}", "--pid", str(running.pid)]
    command = [str(binaries / "ircload"), *arguments, *target, *running.ircload_options]
    figures = subprocess.check_output(command, text=True)
    print(figures, end="", file=sys.stderr)
    return dict(json.loads(figures))


@contextlib.contextmanager
def peer(name: str) -> Iterator[Running]:
    """One of Debian's servers."""
    arguments, options = PEERS[name]
    binary = shutil.which(name, path=os.environ.get("PATH", "") + ":/usr/sbin")
    if binary is None:
        raise SystemExit(f"{name} is not installed: apt-get install {name}")
    port = free_port()
    with tempfile.TemporaryDirectory(prefix=f"{name}-") as folder:
        config, log = Path(folder, "server.conf"), Path(folder, "server.log")
        template = (Path(__file__).parent / "peers" / f"{name}.conf").read_text()
        config.write_text(template.replace("@PORT@", str(port)).replace("@DIR@", folder))
        Path(folder, "empty").mkdir()
        with log.open("w") as output:
            command = [binary, *arguments, str(config)]
            server = subprocess.Popen(
                command, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )
        try:
            wait_for(lambda: _answers(port), lambda: f"{name} to start:\n{log.read_text()}")
            yield Running(port, server.pid, options)
        finally:
            server.kill()
            server.wait()


def _answers(port: int) -> bool:
    """Both peers listen before they are ready, so an open port is not enough."""
    try:
        with socket.create_connection(("127.0.0.1", port), timeout=5) as probe:
            probe.sendall(b"CAP LS\r\n")
            return bool(probe.recv(512))
    except OSError:
        return False
