"""Measures what a relay adds, around the tests' stand-in CLI, and prints the medians."""

import argparse
import json
import os
import pty
import select
import socket
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from harness.server import Server
from harness.waiting import wait_for
from harness.watchers import Person

SAMPLES = 200
LAUNCHES = 20
IDLE_SECONDS = 20
PROMPT = "❯".encode()


class Session:
    """A command on a PTY of its own, from its start to its prompt."""

    def __init__(self, program: Path, home: Path, **variables: str) -> None:
        self._journal = Path(tempfile.mkdtemp(dir=home), "journal")
        environment = {
            "HOME": str(home),
            "CLAUDE_BIN": str(program.with_name("stand-in")),
            "STAND_IN_JOURNAL": str(self._journal),
            **variables,
        }
        self._pty, slave = pty.openpty()
        start = time.perf_counter()
        self.process = subprocess.Popen(
            [program], stdin=slave, stdout=slave, stderr=slave, cwd=home, env=environment
        )
        os.close(slave)
        self._read_until(PROMPT)
        self.start_up_ms = (time.perf_counter() - start) * 1000

    def _read_until(self, wanted: bytes) -> None:
        output = b""
        while wanted not in output:
            if not select.select([self._pty], [], [], 30)[0]:
                raise TimeoutError(f"no {wanted!r} in {output!r}")
            output += os.read(self._pty, 65536)

    def echo_ms(self, number: int) -> float:
        key = b"\x15" if number % 2 else b"x"
        start = time.perf_counter()
        os.write(self._pty, key)
        self._read_until(PROMPT)
        return (time.perf_counter() - start) * 1000

    def discard_output(self) -> None:
        while select.select([self._pty], [], [], 0)[0]:
            os.read(self._pty, 65536)

    def records(self, event: str) -> list[dict[str, Any]]:
        lines = self._journal.read_text().split("\n")[:-1]
        return [record for record in map(json.loads, lines) if event in record]

    def close(self) -> None:
        self.process.terminate()
        self.process.wait()
        os.close(self._pty)


def median_of(count: int, sample: Callable[[int], float]) -> float:
    samples = []
    for number in range(count):
        samples.append(sample(number))
        time.sleep(0.02)  # Each sample starts from rest.
    return statistics.median(samples)


def start_up_ms(program: Path, home: Path) -> float:
    def launch(_: int) -> float:
        session = Session(program, home)
        session.close()
        return session.start_up_ms

    return median_of(LAUNCHES, launch)


def mention_ms(session: Session, alice: Person) -> float:
    def mention(number: int) -> float:
        sent = time.time()
        alice.say(f"@claude-* number {number}")
        time.sleep(0.05)  # Looking sooner would take a core from what is being measured.
        record = wait_for(lambda: session.records("prompt")[number:], lambda: "the prompt")[0]
        session.discard_output()
        return float(record["at"] / 1000 - sent * 1000)

    return median_of(SAMPLES, mention)


def transcript_ms(session: Session, reader: socket.socket) -> float:
    transcript = Path(session.records("transcript")[0]["transcript"])

    def append(number: int) -> float:
        text, received = f"line {number}.", b""
        record = {"type": "assistant", "message": {"content": [{"type": "text", "text": text}]}}
        start = time.perf_counter()
        with transcript.open("a") as file:
            file.write(json.dumps(record) + "\n")
        while text.encode() not in received:
            received += reader.recv(65536)
        return (time.perf_counter() - start) * 1000

    return median_of(SAMPLES, append)


def relay_processes(session: Session) -> list[Path]:
    """The relay and its monitor."""
    pid = session.process.pid
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return [Path(f"/proc/{process}") for process in [pid, *children]]


def memory_mb(process: Path, field: str) -> float:
    lines = (process / "smaps_rollup").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6


def cpu_ms(processes: list[Path]) -> float:
    threads = [path for process in processes for path in process.glob("task/*/schedstat")]
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e6


def measure(binaries: Path, home: Path, server: Server) -> dict[str, str]:
    bare, relay = binaries / "stand-in", binaries / "claude-relay"
    figures = {"Added to start-up": f"{start_up_ms(relay, home) - start_up_ms(bare, home):.1f} ms"}
    alice = Person(server, "alice", server.register("alice", "operator"))
    alone = Session(bare, home)
    echo_alone = median_of(SAMPLES, alone.echo_ms)
    alone.close()

    for number, (way, variables) in enumerate([("typing", {}), ("mod", {"STAND_IN_MOD": "1"})]):
        session = Session(relay, home, **variables)
        try:
            alice.expect(":online", number + 1)
            figures[f"Mention to CLI, by {way}"] = f"{mention_ms(session, alice):.1f} ms"
            if way == "mod":
                figures |= measure_settled(session, server, echo_alone)
        finally:
            session.close()
    return figures


def measure_settled(session: Session, server: Server, echo_alone: float) -> dict[str, str]:
    with socket.create_connection(("127.0.0.1", server.irc_port), timeout=30) as reader:
        reader.sendall(b"NICK reader\r\nUSER r 0 * :r\r\nJOIN #general\r\n")
        time.sleep(0.2)
        mirrored = transcript_ms(session, reader)
    session.discard_output()
    echo = median_of(SAMPLES, session.echo_ms) - echo_alone
    processes = relay_processes(session)
    time.sleep(1)
    before = cpu_ms(processes)
    time.sleep(IDLE_SECONDS)
    resident, own = (
        " + ".join(f"{memory_mb(process, field):.1f}" for process in processes)
        for field in ["Rss:", "Anonymous:"]
    )
    return {
        "Transcript line to IRC": f"{mirrored:.1f} ms",
        "Added to a key's echo": f"{echo:.2f} ms",
        "Resident, relay + monitor": f"{resident} MB",
        "Of that, not shared": f"{own} MB",
        f"CPU in {IDLE_SECONDS} idle seconds": f"{cpu_ms(processes) - before:.2f} ms",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", type=Path, help="the folder with the release build")
    binaries = parser.parse_args().binaries
    with tempfile.TemporaryDirectory(prefix="bench-") as home:
        server = Server(binaries / "wardroom", Path(home), {"irc": {"open": True}})
        try:
            figures = measure(binaries, Path(home), server)
        finally:
            server.kill()
    print("| Figure | Median |\n|---|--:|")
    print("\n".join(f"| {name} | {value} |" for name, value in figures.items()))


if __name__ == "__main__":
    main()
