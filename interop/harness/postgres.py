"""Debian's PostgreSQL, in a scratch folder and on loopback."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from .ports import free_port


class Postgres:
    def __init__(self) -> None:
        self._programs = max(Path("/usr/lib/postgresql").iterdir()) / "bin"
        self._folder = Path(tempfile.mkdtemp(prefix="wr-postgres-", dir="/tmp"))
        # It refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self._folder, self._user)
        self._port = free_port()
        self.url = f"postgres://wardroom@127.0.0.1:{self._port}/postgres"
        self._run("initdb", "--username=wardroom", "--auth=trust", "--locale=C.UTF-8", "--no-sync")
        self.start()

    def _run(self, program: str, *arguments: str) -> None:
        command = [str(self._programs / program), "-D", str(self._folder / "data"), *arguments]
        subprocess.run(
            command, user=self._user, cwd=self._folder, stdout=subprocess.DEVNULL, check=True
        )

    def start(self) -> None:
        options = f"-h 127.0.0.1 -p {self._port} -k {self._folder} -c fsync=off"
        self._run("pg_ctl", "start", "--wait", "--log", str(self._folder / "log"), "-o", options)

    def stop(self) -> None:
        """As a crash would, with no checkpoint."""
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def close(self) -> None:
        self.stop()
        shutil.rmtree(self._folder)
