"""Lets irctest (github.com/progval/irctest) start and set up a wardroom server."""

import os
from pathlib import Path
from subprocess import Popen
from typing import Any

from irctest import patma
from irctest.basecontrollers import BaseServerController, DirectoryBasedController
from irctest.runner import NotImplementedByController
from irctest.specifications import Capabilities, OptionalBehaviors

from harness.server import Json, Server

BEHAVIORS = """
    BAN_EXCEPTION_MODE CAP_REQ_MINUS ELIST_M ELIST_N ELIST_U INVITE_EXCEPTION_MODE INVITE_LIST
    INVITE_OVERRIDES_LIMIT MULTI_JOIN MULTI_KICK MULTI_NAMES_COMMAND MULTI_PRIVMSG NO_CTCP
    SASL_AFTER_REGISTRATION
"""


class WardroomController(BaseServerController, DirectoryBasedController):  # type: ignore[misc]
    proc: Popen[bytes] | None
    software_name = "wardroom"
    supported_sasl_mechanisms = {"PLAIN"}
    supports_sts = False
    extban_mute_char = "m"
    capabilities = frozenset(Capabilities) - {Capabilities.STS}
    optional_behaviors = frozenset(OptionalBehaviors[name] for name in BEHAVIORS.split())
    isupport = {
        "BOT": "B",
        "CASEMAPPING": "ascii",
        "ELIST": "MNU",
        "INVEX": None,
        "MONITOR": patma.ANYSTR,
        "MSGREFTYPES": "msgid,timestamp",
        "PREFIX": "(ov)@+",
        "STATUSMSG": "@+",
        "TARGMAX": patma.ANYSTR,
        "UTF8ONLY": None,
        "WHOX": None,
    }

    def run(
        self,
        hostname: str,
        port: int,
        *,
        password: str | None,
        ssl: bool,
        faketime: str | None,
        websocket_port: int | None = None,
        **_: Any,
    ) -> None:
        if faketime:
            raise NotImplementedByController("a faked clock")
        self.create_config()
        self.hostname, self.port = hostname, port
        irc: Json = {"open": True, "server_name": "My.Little.Server", "password": password}
        # Without this, Latin-1 is converted, where irctest wants it passed on or refused.
        irc["utf8_only"] = True
        if ssl:
            irc["tls_addr"] = f"127.0.0.1:{port}"
        if websocket_port:
            irc["websocket_addr"] = f"127.0.0.1:{websocket_port}"
        settings = {
            "irc": irc,
            "bridge": {"channels": []},
            "limits": {"messages_per_second": 0, "connections_per_ip": 0},
        }
        binary = Path(os.environ["WARDROOM_BINARIES"], "wardroom")
        self._server = Server(binary, self.directory, settings, irc_port=0 if ssl else port)
        self.proc = self._server.process
        admin = {"username": "operuser", "password": "operpassword"}
        self._server.request("POST", "/v1/admins", admin)

    def kill_proc(self) -> None:
        # irctest would signal the process group, which the server shares with pytest.
        self._server.kill()
        self.proc = None

    def wait_for_services(self) -> None:
        """Accounts are part of the server."""

    def registerUser(self, case: Any, username: str, password: str | None = None) -> None:
        self._server.register(username, "worker")
        self._server.request("PUT", f"/v1/users/{username}/password", {"password": password})


def get_irctest_controller_class() -> type[WardroomController]:
    return WardroomController
