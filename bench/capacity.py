"""What wardroom alone can carry. Each function makes one run, and gives its figures by label."""

import contextlib
import re
import signal
import socket
import tempfile
import time
from pathlib import Path

from harness.postgres import Postgres
from harness.server import Server
from servers import BOTS, Running, enrol, load, scratch_server, wardroom

READERS = 1000
STREAMED_MESSAGES = 200


def memory_mb(server: Server) -> float:
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(re.findall(r"VmRSS:\s+(\d+)", status)[0]) * 1024 / 1e6


def cpu_seconds(server: Server) -> float:
    fields = Path(f"/proc/{server.process.pid}/stat").read_text().rpartition(") ")[2].split()
    return (int(fields[11]) + int(fields[12])) / 100


def restart_ms(server: Server) -> float:
    server.kill()
    server.start()
    return server.ready_seconds * 1000


def start(binaries: Path) -> dict[str, float]:
    with (
        scratch_server(binaries / "wardroom") as bare,
        scratch_server(binaries / "wardroom", BOTS) as usual,
    ):
        time.sleep(2)
        return {
            "Idle memory, MB": memory_mb(bare),
            "Idle memory with bots, MB": memory_mb(usual),
            "First start with bots, ms": usual.ready_seconds * 1000,
            "Later start with bots, ms": restart_ms(usual),
        }


def relogin(binaries: Path) -> dict[str, float]:
    with scratch_server(binaries / "wardroom", BOTS) as server:
        options = [*enrol(server, 10_000), "--clients", "10000", "--deadline", "120"]
        load(binaries, Running(server.irc_port, server.process.pid, options), "idle")
        down = restart_ms(server) / 1000
        again = load(binaries, Running(server.irc_port, server.process.pid, options), "idle")
        return {
            "Restart with bots, until 10,000 agents have logged in and joined, s": down
            + again["connect_s"]
        }


def scaling(binaries: Path) -> dict[str, float]:
    figures = {}
    for clients in [1000, 10_000]:
        with wardroom(binaries / "wardroom", clients) as running:
            fleet = load(binaries, running, "fleet", "--clients", str(clients), "--deadline", "120")
        figures[f"fleet with {clients:,} clients, CPU µs per delivery"] = fleet[
            "cpu_us_per_delivery"
        ]
    return figures


def sync(binaries: Path) -> dict[str, float]:
    with wardroom(binaries / "wardroom", 50, {"datastore": {"sync_every_commit": True}}) as running:
        return {
            "paced with `sync_every_commit`, median latency, ms": load(binaries, running, "paced")[
                "p50_ms"
            ]
        }


def _follow(server: Server) -> socket.socket:
    reader = socket.create_connection(("127.0.0.1", server.api_port), timeout=30)
    reader.sendall(
        f"GET /v1/channels/general/stream?token={server.token} HTTP/1.1\r\nhost: h\r\n\r\n".encode()
    )
    _read_until(reader, b": connected")
    return reader


def _read_until(reader: socket.socket, wanted: bytes) -> bytes:
    received = b""
    while wanted not in received:
        if not (more := reader.recv(65536)):
            raise ConnectionError(f"a stream ended before {wanted!r}")
        received += more
    return received


def streams(binaries: Path) -> dict[str, float]:
    """One message at a time, so that nothing is batched. Every reader must get each, once."""
    with scratch_server(binaries / "wardroom") as server, contextlib.ExitStack() as stack:
        memory = memory_mb(server)
        readers = [stack.enter_context(_follow(server)) for _ in range(READERS)]
        cpu, began = cpu_seconds(server), time.perf_counter()
        for number in range(STREAMED_MESSAGES):
            text = f"{number:x>200}"
            server.request("POST", "/v1/channels/general/messages", {"text": text})
            if any(_read_until(reader, text.encode()).count(b"data: ") != 1 for reader in readers):
                raise RuntimeError("a reader got a message twice")
        return {
            "1,000 SSE readers: from a post to the last reader, ms": (time.perf_counter() - began)
            * 1000
            / STREAMED_MESSAGES,
            "1,000 SSE readers: CPU µs per delivery": (cpu_seconds(server) - cpu)
            * 1e6
            / STREAMED_MESSAGES
            / READERS,
            "1,000 SSE readers: KB for each": (memory_mb(server) - memory) * 1000 / READERS,
        }


def _takeover_seconds(binary: Path, fault: signal.Signals) -> float:
    with contextlib.ExitStack() as stack:
        settings = {"datastore": {"dsn": stack.enter_context(contextlib.closing(Postgres())).url}}
        servers = []
        for stands_by in [False, True]:
            home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            servers.append(Server(binary, home, settings, stands_by=stands_by))
            stack.callback(servers[-1].kill)
        active, standby = servers
        time.sleep(1)
        began = time.perf_counter()
        active.process.send_signal(fault)
        standby.wait_until_active()
        standby.request("POST", "/v1/channels/general/messages", {"text": "here"})
        return time.perf_counter() - began


def takeover(binaries: Path) -> dict[str, float]:
    faults = {"killed": signal.SIGKILL, "frozen": signal.SIGSTOP}
    return {
        f"From the active server being {word} until a standby stores a post, s": _takeover_seconds(
            binaries / "wardroom", fault
        )
        for word, fault in faults.items()
    }
