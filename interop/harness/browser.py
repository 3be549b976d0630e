"""Debian's Chromium, driven by Playwright."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from playwright.sync_api import Browser, Page, expect, sync_playwright

from .server import Server
from .waiting import PATIENCE

Theme = Literal["light", "dark"]


@contextlib.contextmanager
def chromium() -> Iterator[Browser]:
    expect.set_options(timeout=PATIENCE * 1000)
    # No name resolves, so the browser can reach nothing but loopback.
    arguments = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=arguments)


class Tab:
    """A page in a profile of its own. It keeps every error that the console shows."""

    def __init__(
        self, browser: Browser, server: Server, *, phone: bool = False, theme: Theme = "light"
    ) -> None:
        context = browser.new_context(
            base_url=server.url,
            viewport={"width": 390, "height": 800} if phone else {"width": 1280, "height": 800},
            is_mobile=phone,
            has_touch=phone,
            color_scheme=theme,
            locale="en-GB",
        )
        context.set_default_timeout(PATIENCE * 1000)
        self.server = server
        self.page: Page = context.new_page()
        self.errors: list[str] = []
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on(
            "console", lambda line: self.errors.append(line.text) if line.type == "error" else None
        )

    def log_in(self, path: str = "/", name: str = "admin", password: str = "") -> Page:
        self.page.goto(path)
        self.page.get_by_label("Name").fill(name)
        self.page.get_by_label("Password").fill(password or self.server.password)
        self.page.get_by_role("button", name="Log in").click()
        self.page.locator(".shell").wait_for()
        return self.page

    def excuse(self, *causes: str) -> None:
        """Forget the errors that a test has brought about on purpose."""
        self.errors = [error for error in self.errors if not any(c in error for c in causes)]

    def barriers(self) -> list[str]:
        """What axe finds to be serious or critical."""
        if not self.page.evaluate("'axe' in window"):
            script = Path(os.environ["AGENT_CLIS"]).with_name("axe-core") / "axe.min.js"
            self.page.evaluate(script.read_text())
        found = self.page.evaluate("axe.run({preload: false}).then((all) => all.violations)")
        return [
            f"{self.page.url} {violation['id']}: {node['html'][:200]} {node['failureSummary']}"
            for violation in found
            if violation["impact"] in ("serious", "critical")
            for node in violation["nodes"]
        ]

    def close(self) -> None:
        self.page.context.close()
