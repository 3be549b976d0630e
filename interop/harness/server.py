"""A wardroom server in a scratch folder."""

import contextlib
import http.client
import json
import re
import subprocess
import time
from pathlib import Path
from typing import Any

from .waiting import wait_for

Json = dict[str, Any]


class Server:
    """Keeps its data and its ports across restarts. It has bots if its settings name them."""

    def __init__(
        self,
        binary: Path,
        home: Path,
        settings: Json | None = None,
        irc_port: int = 0,
        *,
        stands_by: bool = False,
    ) -> None:
        self._binary = binary
        self._home = home
        self._config = home / "wardroom.yaml"
        self._config.write_text(json.dumps(settings or {}))
        self._flags = [] if "bots" in (settings or {}) else ["--no-bots"]
        self.api_port = 0
        self.irc_port = irc_port
        if stands_by:
            self.launch()
        else:
            self.start()

    def start(self) -> None:
        began = time.perf_counter()
        self.launch()
        self.wait_until_active()
        self.ready_seconds = time.perf_counter() - began

    def launch(self) -> None:
        """Return once it listens, whether it is active or stands by."""
        environment = {
            "HOME": str(self._home),
            "WARDROOM_API_ADDR": f"127.0.0.1:{self.api_port}",
            "WARDROOM_IRC_ADDR": f"127.0.0.1:{self.irc_port}",
        }
        command = [str(self._binary), "serve", *self._flags, "--config", str(self._config)]
        with (self._home / "server.out").open("w") as file:
            self.process = subprocess.Popen(command, env=environment, stdout=file, stderr=file)
        banner = re.compile(r"HTTP +\S+:(\d+) .*key is in (.+)\)\n +IRC +\S+:(\d+)")
        found = wait_for(lambda: banner.search(self.output()), self.output)
        self.api_port, self.irc_port = int(found[1]), int(found[3])
        self.database = Path(found[2]).with_name("wardroom.db")

    def wait_until_active(self) -> None:
        wait_for(lambda: self.health() == 200, self.output)
        self.token = self.database.with_name("api_token").read_text().strip()
        if printed := re.search(r"admin password: (\S+)", self.output()):
            self.password = printed[1]

    def output(self) -> str:
        return (self._home / "server.out").read_text()

    def health(self) -> int:
        """The status of /healthz, or 0 if there is no answer."""
        connection = http.client.HTTPConnection("127.0.0.1", self.api_port, timeout=30)
        with contextlib.closing(connection), contextlib.suppress(OSError):
            connection.request("GET", "/healthz")
            return connection.getresponse().status
        return 0

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.api_port}"

    def port(self, label: str) -> int:
        """The port on the start-up message's line for `label`."""
        return int(re.findall(rf"^ +{label} +\S+:(\d+)", self.output(), re.MULTILINE)[0])

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def request(self, method: str, path: str, body: Json | None = None, token: str = "") -> Json:
        """Make a request, by default with the admin key. Anything but success raises."""
        connection = http.client.HTTPConnection("127.0.0.1", self.api_port, timeout=30)
        headers = {"Authorization": f"Bearer {token or self.token}"}
        try:
            connection.request(method, path, None if body is None else json.dumps(body), headers)
            response = connection.getresponse()
            answer: Json = json.loads(response.read() or "{}")
        finally:
            connection.close()
        if response.status >= 300:
            raise RuntimeError(f"{method} {path} gave {response.status}: {answer}")
        return answer

    def register(self, nick: str, role: str, *channels: str) -> str:
        """Create an account and return its passphrase."""
        account = {"nick": nick, "type": role, "channels": channels}
        answer = self.request("POST", "/v1/agents/register", account)
        return str(answer["credentials"]["passphrase"])

    def history(self) -> list[Json]:
        return list(self.request("GET", "/v1/channels/general/messages?limit=1000")["messages"])
