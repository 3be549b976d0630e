"""Measures the server, and prints the medians as the tables of docs/performance.md."""

import argparse
import resource
import statistics
from pathlib import Path

import archive
import capacity
import compare

CAPACITY = {
    "start": capacity.start,
    "relogin": capacity.relogin,
    "scaling": capacity.scaling,
    "sync": capacity.sync,
    "streams": capacity.streams,
    "takeover": capacity.takeover,
}


def main() -> None:
    everything = [*compare.SCENARIOS, *CAPACITY, "archive"]
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("binaries", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--runs", type=int, default=3, choices=range(1, 21), metavar="N")
    parser.add_argument("--only", choices=everything, action="append")
    parser.add_argument(
        "--against",
        type=Path,
        metavar="WARDROOM",
        help="compare with another build, and not the peers",
    )
    options = parser.parse_args()
    chosen = options.only or everything
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))

    compared = [name for name in chosen if name in compare.SCENARIOS]
    if options.against:
        other = options.against.resolve()
        print("\n".join(compare.table_against(options.binaries, other, compared, options.runs)))
        return
    if compared:
        rows = compare.table(options.binaries, compared, options.runs)
        print("\n".join(rows), end="\n\n", flush=True)
    figures: dict[str, float] = {}
    for measure in [CAPACITY[name] for name in chosen if name in CAPACITY]:
        runs = [measure(options.binaries) for _ in range(options.runs)]
        figures |= {label: statistics.median(run[label] for run in runs) for label in runs[0]}
    if "archive" in chosen:
        figures |= archive.measure(options.binaries)
    if figures:
        print("| Figure | Median |\n|---|--:|")
        print(
            "\n".join(f"| {label} | {compare.shown(value)} |" for label, value in figures.items())
        )


if __name__ == "__main__":
    main()
