import tempfile
from pathlib import Path

import pytest

from harness.room import Room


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
