"""Makes today's server emit every kind of event, message and state, for released clients to meet.

Whoever adds a kind causes it here, in a step that is listed in `STEPS`. A step leaves what it made
in place, so that the released commands which list things meet it afterwards.
"""

import contextlib
import re
import socket
from pathlib import Path

from .scene import Actor
from .server import Json, Server
from .watchers import Person

# Only a guest can change its nick, and the steps post faster than warden allows.
SETTINGS: Json = {"irc": {"open": True}, "bots": {"warden": {"enabled": False}}}


def documented_events() -> set[str]:
    """The names in the API reference's table of events, all of which the steps must cause."""
    reference = (Path(__file__).parents[2] / "docs/http-api.md").read_text()
    table = reference.split("| Event | Adds |")[1].split("\n\n")[0]
    first_cells = re.findall(r"^\|([^|]+)\|", table, re.MULTILINE)
    return set(re.findall(r"`(\w+)`", "".join(first_cells)))


def documented_words(server: Server, schema: str) -> set[str]:
    """The values of an enum in the server's OpenAPI document."""
    enum = server.request("GET", "/openapi.json")["components"]["schemas"][schema]
    choices = enum.get("oneOf", [enum])
    return {word for choice in choices for word in choice.get("enum") or [choice["const"]]}


def _accounts(server: Server) -> None:
    for role in ["operator", "orchestrator", "worker", "observer"]:
        Actor.enter(server, f"an-{role}", role)
    for nick in ["rotated", "revoked", "deleted"]:
        server.register(nick, "worker", "#general")
    server.request("POST", "/v1/agents/rotated/rotate", {})
    server.request("POST", "/v1/agents/revoked/revoke")
    server.request("DELETE", "/v1/agents/deleted")


def _channels(server: Server) -> None:
    for name in ["archived", "deleted"]:
        server.request("POST", "/v1/channels", {"name": name})
    server.request("POST", "/v1/channels", {"name": "private", "private": True})
    server.request("PATCH", "/v1/channels/archived", {"archived": True})
    server.request("DELETE", "/v1/channels/deleted")


def _messages(server: Server) -> None:
    agent = Actor.enter(server, "speaker")
    for kind in sorted(documented_words(server, "Kind")):
        agent.say(f"a message of the kind {kind}", kind=kind)
    agent.run("make", 2, "no rule")
    agent.call("POST", "/v1/channels/general/envelopes", type="build.done", to=["@workers"])


def _agent_states(server: Server) -> None:
    for state in ["idle", "working", "blocked", "offline"]:
        agent = Actor.enter(server, f"is-{state}")
        agent.report("blocked" if state == "working" else "working")
        agent.report(state, activity="testing", folder="/src/app", branch="main", tokens=12)


def _steering(server: Server) -> None:
    admin = Actor(server, "admin", server.token)
    agent = Actor.enter(server, "steered")
    order = admin.say("steered: run the tests")
    agent.settle(order, "queued", reason="someone is typing")
    agent.settle(order, "delivered")
    answer = agent.say("they pass", kind="reply")
    agent.call("POST", f"/v1/inbox/{order['msgid']}/turn", answer=[answer["msgid"]])
    agent.settle(admin.say("steered: !stop"), "failed", reason="no turn is running")


def _approvals(server: Server) -> None:
    agent = Actor.enter(server, "asker")
    for summary in ["allow", "deny", "withdraw", "leave open"]:
        agent.ask(summary)
    ids = {a["summary"]: a["id"] for a in server.request("GET", "/v1/approvals")["approvals"]}
    for decision in ["allow", "deny"]:
        server.request("POST", f"/v1/approvals/{ids[decision]}", {"decision": decision})
    agent.call("DELETE", f"/v1/approvals/{ids['withdraw']}")


def _tasks(server: Server) -> None:
    worker = Actor.enter(server, "claimant")
    ids = {
        title: server.request("POST", "/v1/tasks", {"title": title, "channel": "general"})["id"]
        for title in ["ready", "claimed", "blocked", "done", "cancelled"]
    }
    waiting = {"title": "waiting", "channel": "general", "depends_on": [ids["ready"]]}
    server.request("POST", "/v1/tasks", waiting)
    for title in ["claimed", "blocked", "done"]:
        worker.call("POST", f"/v1/tasks/{ids[title]}/claim")
    worker.call("POST", f"/v1/tasks/{ids['blocked']}/block", reason="no access")
    worker.call("POST", f"/v1/tasks/{ids['done']}/done", result="fixed")
    server.request("POST", f"/v1/tasks/{ids['cancelled']}/cancel", {})


def _irc(server: Server) -> None:
    with (
        contextlib.closing(Person(server, "moe", server.register("moe", "operator"))) as moe,
        socket.create_connection(("127.0.0.1", server.irc_port)) as guest,
    ):
        guest.sendall(b"NICK guest\r\nUSER g 0 * :g\r\nJOIN #general\r\nNICK visitor\r\n")
        moe.expect(" NICK :?visitor")
        guest.sendall(b"PRIVMSG #general :hello\r\nPART #general :brb\r\nJOIN #general\r\n")
        moe.expect(r":visitor!\S+ JOIN ")
        moe.send("CAP REQ :message-tags draft/message-redaction")
        moe.send("@+draft/react=x TAGMSG #general", "TOPIC #general :a topic")
        regretted = Actor.enter(server, "regretful").say("a secret")
        moe.send(f"REDACT #general {regretted['msgid']} :a mistake")
        moe.send("MODE #general +b troll!*@*", "KICK #general visitor :out")
        moe.expect(" KICK #general visitor")
        guest.sendall(b"JOIN #general\r\n")
        moe.expect(r":visitor!\S+ JOIN ", 2)
        moe.send(f"OPER admin {server.password}", "KILL visitor :enough")
        moe.expect(r":visitor!\S+ QUIT ")


STEPS = [_accounts, _channels, _messages, _agent_states, _steering, _approvals, _tasks, _irc]


def emit_everything(server: Server) -> None:
    """Run every step against a server that was started with `SETTINGS`."""
    for step in STEPS:
        step(server)
