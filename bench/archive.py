"""History, search and start-up with five million stored messages."""

import contextlib
import itertools
import random
import sqlite3
import statistics
import string
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from urllib.parse import urlencode

from capacity import cpu_seconds, restart_ms
from harness.server import Server
from servers import scratch_server

MESSAGES = 5_000_000
CHANNELS = 100
VOCABULARY = 50_000
WORDS_EACH = 12
SAMPLES = 50
INDEXING_PATIENCE = 1800

chance = random.Random(0)
# Commonest first. They are used by Zipf's law, as the words of a real text are.
WORDS = [
    "".join(chance.choices(string.ascii_lowercase, k=chance.randint(4, 9)))
    for _ in range(VOCABULARY)
]


def _rows(seq: int, at: int, channels: list[int]) -> Iterator[tuple[int, int, int, str, str]]:
    weights = list(itertools.accumulate(1 / rank for rank in range(1, VOCABULARY + 1)))
    for number in range(1, MESSAGES + 1):
        text = " ".join(chance.choices(WORDS, cum_weights=weights, k=WORDS_EACH))
        yield seq + number, at + number, chance.choice(channels), f"u{chance.randrange(1000)}", text


def _fill(server: Server) -> None:
    """Straight into the log, as a worker's `say`. The server then builds the index itself."""
    for number in range(CHANNELS):
        server.request("POST", "/v1/channels", {"name": f"c{number}"})
    server.kill()
    with contextlib.closing(sqlite3.connect(server.database)) as database, database:
        seq, at = database.execute("SELECT max(seq), max(at) FROM log").fetchone()
        channels = [
            id for (id,) in database.execute("SELECT id FROM channels WHERE name LIKE '#c%'")
        ]
        columns = "seq, at, channel_id, nick, text, role, kind"
        insert = f"INSERT INTO log ({columns}) VALUES (?, ?, ?, ?, ?, 0, 0)"
        database.executemany(insert, _rows(seq, at, channels))
    server.start()


def _wait_for_index(server: Server) -> None:
    deadline = time.monotonic() + INDEXING_PATIENCE
    with contextlib.closing(sqlite3.connect(server.database)) as database:
        while (
            done := database.execute("SELECT seq FROM search_cursor").fetchall()[0][0]
        ) < MESSAGES:
            if time.monotonic() > deadline:
                raise TimeoutError(f"only {done} messages are indexed")
            print(f"indexed {done:,} of {MESSAGES:,}", end="\r", file=sys.stderr)
            time.sleep(1)


def _median_ms(server: Server, path: Callable[[], str]) -> float:
    def sample() -> float:
        address, began = path(), time.perf_counter()
        server.request("GET", address)
        return (time.perf_counter() - began) * 1000

    return statistics.median(sample() for _ in range(SAMPLES))


def measure(binaries: Path) -> dict[str, float]:
    def history() -> str:
        before = chance.randrange(MESSAGES // 10, MESSAGES)
        return f"/v1/channels/c{chance.randrange(CHANNELS)}/messages?before={before}"

    def search(words: str, **filters: str) -> str:
        return f"/v1/search?{urlencode({'q': words, **filters})}"

    def common() -> str:
        return chance.choice(WORDS[:20])

    requests: dict[str, Callable[[], str]] = {
        "a page of 200 from anywhere in a channel": history,
        "search for a rare word": lambda: search(chance.choice(WORDS[1000:])),
        "search for two common words": lambda: search(f"{common()} {common()}"),
        "search for a phrase": lambda: search(f'"{common()} {chance.choice(WORDS[:1000])}"'),
        "search for a prefix": lambda: search(chance.choice(WORDS[:1000])[:4] + "*"),
        "search for a common word in one channel": lambda: search(common(), channel="c7"),
        "search for a common word by one of 1,000 nicks": lambda: search(common(), nick="u7"),
    }
    with scratch_server(binaries / "wardroom") as server:
        _fill(server)
        _wait_for_index(server)
        figures = {"indexing one, CPU µs": cpu_seconds(server) * 1e6 / MESSAGES}
        figures["start, ms"] = statistics.median(restart_ms(server) for _ in range(5))
        figures |= {f"{label}, ms": _median_ms(server, path) for label, path in requests.items()}
        figures["on disk, bytes each"] = server.database.stat().st_size / MESSAGES
    return {f"5 million messages: {label}": value for label, value in figures.items()}
