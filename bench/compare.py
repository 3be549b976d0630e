"""wardroom beside InspIRCd and ngIRCd, under ircload."""

import itertools
import statistics
import sys
from dataclasses import dataclass
from pathlib import Path

import servers
from harness.server import Json


@dataclass(frozen=True)
class Scenario:
    clients: int
    figure: str
    label: str


SCENARIOS = {
    "fanout": Scenario(210, "cpu_us_per_delivery", "server CPU µs per delivery"),
    "fleet": Scenario(1000, "cpu_us_per_delivery", "server CPU µs per delivery"),
    "paced": Scenario(50, "p50_ms", "median latency, ms"),
    "idle": Scenario(5000, "rss_bytes_per_conn", "bytes per connection"),
}
OURS: dict[str, Json] = {"wardroom": {}, "with bots": servers.BOTS}
SERVERS = [*OURS, *servers.PEERS]


def measure(binaries: Path, server: str, name: str, build: Path | None = None) -> float:
    scenario = SCENARIOS[name]
    with (
        servers.wardroom(build or binaries / "wardroom", scenario.clients, OURS[server])
        if server in OURS
        else servers.peer(server)
    ) as running:
        print(server, end=" ", file=sys.stderr)
        return servers.load(binaries, running, name)[scenario.figure]


def table(binaries: Path, names: list[str], runs: int) -> list[str]:
    rows = [
        "| Scenario | Figure | wardroom | with bots | InspIRCd | ngIRCd | wardroom ÷ InspIRCd |"
    ]
    rows.append("|---|---|--:|--:|--:|--:|--:|")
    for name in names:
        # The servers take turns, so that a busy spell on the machine falls on all of them.
        figures = [[measure(binaries, server, name) for server in SERVERS] for _ in range(runs)]
        medians = [statistics.median(column) for column in zip(*figures, strict=True)]
        ratio = medians[0] / medians[SERVERS.index("inspircd")]
        cells = [name, SCENARIOS[name].label, *map(shown, [*medians, ratio])]
        rows.append(f"| {' | '.join(cells)} |")
    return rows


def table_against(binaries: Path, other: Path, names: list[str], runs: int) -> list[str]:
    """Compare this build with another `wardroom` program, such as the last release."""
    rows = [
        "| Scenario | Figure | Server | This build | The other | Ratio |",
        "|---|---|---|--:|--:|--:|",
    ]
    for name, server in itertools.product(names, OURS):
        figures = [
            [measure(binaries, server, name, build) for build in (None, other)] for _ in range(runs)
        ]
        ours, theirs = (statistics.median(column) for column in zip(*figures, strict=True))
        cells = [name, SCENARIOS[name].label, server, *map(shown, [ours, theirs, ours / theirs])]
        rows.append(f"| {' | '.join(cells)} |")
    return rows


def shown(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.2f}"
