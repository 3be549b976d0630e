"""Photographs the web UI with made-up agents. `interop/screenshots` runs it."""

import argparse
import contextlib
import itertools
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Browser

from harness.browser import Tab, Theme, chromium
from harness.scene import stage
from harness.server import Json, Server

THEMES: list[Theme] = ["light", "dark"]
SETTLING_MS = 900
SETTINGS: Json = {"bots": {}, "limits": {"messages_per_second": 0}}


def shoot(tab: Tab, address: str, path: Path) -> None:
    tab.page.goto(address)
    tab.page.wait_for_timeout(SETTLING_MS)
    tab.page.screenshot(path=path)


@contextlib.contextmanager
def staged(browser: Browser, *, phone: bool, theme: Theme) -> Iterator[tuple[Tab, dict[str, str]]]:
    """Each tab gets a new server, since the scene's agents go offline after two minutes."""
    with tempfile.TemporaryDirectory() as home:
        server = Server(Path(os.environ["WARDROOM_BINARIES"], "wardroom"), Path(home), SETTINGS)
        try:
            tab = Tab(browser, server, phone=phone, theme=theme)
            yield tab, stage(server, with_past=True)
            tab.close()
        finally:
            server.kill()
    if tab.errors:
        raise RuntimeError(tab.errors)


def shoot_all(browser: Browser, folder: Path) -> None:
    for device, theme in itertools.product(["desktop", "phone"], THEMES):
        with staged(browser, phone=device == "phone", theme=theme) as (tab, views):
            shoot(tab, "/", folder / f"{device}-{theme}-login.png")
            tab.log_in()
            for name, address in views.items():
                shoot(tab, address, folder / f"{device}-{theme}-{name}.png")


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the README's picture, docs/fleet.png.")
    parser.add_argument("--all", type=Path, metavar="FOLDER", help="write every view there instead")
    folder = parser.parse_args().all
    with chromium() as browser:
        if folder:
            shoot_all(browser, folder)
            return
        with staged(browser, phone=False, theme="light") as (tab, views):
            tab.log_in().set_viewport_size({"width": 1280, "height": 620})
            shoot(tab, views["fleet"], Path("docs/fleet.png"))


if __name__ == "__main__":
    main()
