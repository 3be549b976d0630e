"""Measures wardroom beside InspIRCd and ngIRCd with ircload, and prints the medians."""

import argparse
import json
import resource
import statistics
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import servers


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
SERVERS = ["wardroom", *servers.PEERS]


def measure(binaries: Path, server: str, name: str) -> float:
    scenario = SCENARIOS[name]
    is_ours = server == "wardroom"
    with (
        servers.wardroom(binaries / server, scenario.clients) if is_ours else servers.peer(server)
    ) as running:
        target = ["--addr", f"127.0.0.1:{running.port}", "--pid", str(running.pid)]
        command = [str(binaries / "ircload"), name, *target, *running.ircload_options]
        figures = subprocess.check_output(command, text=True)
    print(server, figures, end="", file=sys.stderr)
    return float(json.loads(figures)[scenario.figure])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", type=Path, help="the folder with the release build")
    parser.add_argument("--runs", type=int, default=3, choices=range(1, 21), metavar="N")
    parser.add_argument("--only", choices=SCENARIOS, action="append")
    options = parser.parse_args()
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))

    rows = ["| Scenario | Figure | wardroom | InspIRCd | ngIRCd | wardroom ÷ InspIRCd |"]
    rows.append("|---|---|--:|--:|--:|--:|")
    for name in options.only or SCENARIOS:
        # The servers take turns, so that a busy spell on the machine falls on all of them.
        runs = [[measure(options.binaries, s, name) for s in SERVERS] for _ in range(options.runs)]
        medians = [statistics.median(column) for column in zip(*runs, strict=True)]
        cells = [f"{value:,.0f}" if value >= 100 else f"{value:.2f}" for value in medians]
        ratio = f"{medians[0] / medians[1]:.2f}"
        rows.append(f"| {' | '.join([name, SCENARIOS[name].label, *cells, ratio])} |")
    print("\n".join(rows))


if __name__ == "__main__":
    main()
