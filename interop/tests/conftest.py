import os
import tempfile
from pathlib import Path

import pytest

from harness.room import Room
from harness.server import Server


@pytest.fixture
def start(tmp_path):
    servers = []

    def start(settings):
        servers.append(
            Server(Path(os.environ["WARDROOM_BINARIES"], "wardroom"), tmp_path, settings)
        )
        return servers[-1]

    yield start
    for server in servers:
        server.kill()


@pytest.fixture
def open_room():
    # Outside any real home, because the CLIs read settings from parent folders.
    with tempfile.TemporaryDirectory(
        prefix="wr-", dir="/tmp", ignore_cleanup_errors=True
    ) as scratch:
        rooms = []

        def open_room(cli, **options):
            rooms.append(Room(cli, Path(scratch), **options))
            return rooms[-1]

        yield open_room
        for room in rooms:
            room.close()
