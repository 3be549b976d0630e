"""The release's programs, which `interop/released/build` makes, as clients of today's server."""

import contextlib
import os
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

from .server import Server
from .waiting import wait_for


def released_binaries() -> Path:
    return Path(os.environ["RELEASED_BINARIES"])


@dataclass(frozen=True)
class Background:
    """A program that keeps running, and the file that takes all that it prints."""

    process: subprocess.Popen[bytes]
    log: Path

    def output(self) -> str:
        return self.log.read_text()

    def wait_for(self, text: str) -> None:
        """Wait until it has printed `text`, and fail at once if it has ended."""
        wait_for(
            lambda: self.process.poll() is not None or text in self.output(),
            lambda: f"{text!r} in:\n{self.output()}",
        )
        assert self.process.poll() is None, f"{self.process.args!r} ended:\n{self.output()}"


class Release:
    """Runs programs as the server's user, so that commands find the server by its data folder."""

    def __init__(self, server: Server, home: Path) -> None:
        self.server = server
        self.home = home
        self._environment = {"HOME": str(home), "PATH": "/usr/bin:/bin"}
        self._cleanup = contextlib.ExitStack()

    def execute(self, line: str, stdin: str = "") -> subprocess.CompletedProcess[str]:
        """Run a command line that starts with the name of one of the release's programs."""
        return subprocess.run(
            self._command(line),
            input=stdin,
            env=self._environment,
            cwd=self.home,
            capture_output=True,
            text=True,
            check=False,
        )

    def run(self, arguments: str, stdin: str = "") -> str:
        """Run a `wardroom` command that must succeed, and return what it printed."""
        done = self.execute(f"wardroom {arguments}", stdin)
        assert done.returncode == 0, f"wardroom {arguments}: {done.stderr}"
        return done.stdout.strip()

    def start(self, line: str, **variables: str) -> Background:
        log = self.home / f"program-{len(list(self.home.glob('program-*')))}.out"
        with log.open("w") as file:
            process = subprocess.Popen(
                self._command(line),
                env=self._environment | variables,
                cwd=self.home,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
            )
        self._cleanup.callback(process.wait)
        self._cleanup.callback(process.kill)
        return Background(process, log)

    def close(self) -> None:
        self._cleanup.close()

    @staticmethod
    def _command(line: str) -> list[str]:
        program, *arguments = shlex.split(line)
        return [str(released_binaries() / program), *arguments]
