"""A made-up morning's work, posted as relays would post it, for screenshots and tests."""

import contextlib
import math
import random
import sqlite3
from dataclasses import dataclass
from typing import Any

from .server import Json, Server

EARLIER_LINES = 300

DIFF = """@@ -41,6 +41,7 @@
 pub fn verify(token: &Token, now: Timestamp) -> Result<Claims> {
     let claims = token.decode()?;
-    if claims.expires_at < now {
+    // Clocks differ, so allow a little slack.
+    if claims.expires_at + LEEWAY < now {
         return Err(Error::Expired);
     }"""

FAILURE = """running 48 tests
test auth::a_fresh_token_is_accepted ... FAILED

thread 'auth::a_fresh_token_is_accepted' panicked at src/auth.rs:112:
called `Result::unwrap()` on an `Err` value: Expired"""

ANSWER = """The failure was a **clock race** in `verify`: a new token could already be stale.

- `src/auth.rs` now allows 30 s of leeway
- a new test pins the clock

| Suite | Before | After |
|---|---|---|
| unit | 47 of 48 | 49 of 49 |"""


@dataclass(frozen=True)
class Actor:
    """An account that speaks for itself."""

    server: Server
    nick: str
    token: str

    @classmethod
    def enter(cls, server: Server, nick: str, role: str = "worker") -> "Actor":
        actor = cls(server, nick, server.register(nick, role, "#general"))
        actor.call("GET", "/v1/me")
        return actor

    def call(self, method: str, path: str, **body: Any) -> Json:
        return self.server.request(method, path, body or None, self.token)

    def say(self, text: str, **more: Any) -> Json:
        return self.call("POST", "/v1/channels/general/messages", text=text, **more)

    def report(self, state: str, **more: Any) -> None:
        self.call("PUT", "/v1/me/state", state=state, **more)

    def tool(self, line: str, **data: Any) -> Json:
        return self.say(line, kind="tool", meta={"type": "tool_result", "data": data})

    def run(self, command: str, exit_code: int, output: str) -> None:
        call = self.tool(f"› {command}", command=command)
        meta = {"type": "tool_output", "data": {"exit_code": exit_code, "output": output}}
        self.say(f"↳ exit {exit_code}", kind="tool", reply_to=call["msgid"], meta=meta)

    def ask(self, summary: str, **more: Any) -> Json:
        return self.call("POST", "/v1/approvals", channel="general", summary=summary, **more)

    def settle(self, message: Json, state: str, **more: Any) -> None:
        self.call("POST", f"/v1/inbox/{message['msgid']}", state=state, **more)


def _plan(server: Server, api: Actor, web: Actor, docs: Actor) -> None:
    tasks: list[Json] = [
        {"title": "Reproduce the expired-token bug"},
        {"title": "Allow for clock skew in token checks", "brief": "Keep it under a minute."},
        {"title": "Show why a session ended"},
        {"title": "Describe token expiry in the manual", "priority": 2},
        {"title": "Release 2.4.1", "depends_on": [2, 3]},
        {"title": "Rotate the staging keys"},
    ]
    for task in tasks:
        server.request("POST", "/v1/tasks", {"channel": "plan", **task})
    for actor, number in [(api, 1), (api, 2), (web, 3), (docs, 6)]:
        actor.call("POST", f"/v1/tasks/{number}/claim")
    api.call("POST", "/v1/tasks/1/done", result="It fails once in about forty runs.")
    docs.call("POST", "/v1/tasks/6/block", reason="I have no access to the vault.")


def _earlier_work(server: Server, actors: list[Actor]) -> None:
    """Give the charts half an hour of past, by moving the log's times behind the server's back."""
    chance = random.Random(1)
    for line in range(EARLIER_LINES):
        weights = [math.sin(line / 25 + 2 * place) ** 4 for place in range(len(actors))]
        last = chance.choices(actors, weights)[0].tool(f"read src/part{line}.rs")["seq"]
    with contextlib.closing(sqlite3.connect(server.database)) as database, database:
        database.execute("UPDATE log SET at = at - (? - seq) * ?", (last, 1_800_000_000 // last))


def stage(server: Server, *, with_past: bool = False) -> dict[str, str]:
    """Fill the server, and return the address of each view by a name for it."""
    topic = "Release 2.4.1: sessions that end too early"
    server.request("PATCH", "/v1/channels/general", {"topic": topic})
    server.request("POST", "/v1/channels", {"name": "security", "private": True})
    server.request("POST", "/v1/channels", {"name": "plan"})
    nicks = ["claude-api-3f9a1c2e", "codex-web-7b20d4e1", "gemini-docs-c58e90aa"]
    api, web, docs = (Actor.enter(server, nick) for nick in nicks)
    infra, cli = (Actor.enter(server, n) for n in ["claude-infra-19d7f3b6", "codex-cli-e4a1027c"])
    admin = Actor(server, "admin", server.token)
    if with_past:
        _earlier_work(server, [api, web, docs, infra, cli])
    _plan(server, api, web, docs)

    order = admin.say(f"{api.nick}: run the tests and fix what fails")
    api.settle(order, "delivered")
    api.run("cargo test", 101, FAILURE)
    api.tool("read src/auth.rs", file="src/auth.rs")
    api.tool("edit src/auth.rs", file="src/auth.rs", diff=DIFF)
    api.run("cargo test", 0, "test result: ok. 49 passed; 0 failed")
    api.say(ANSWER, kind="reply", reply_to=order["msgid"])
    for name in ["session.ts", "login.tsx", "errors.ts"]:
        web.tool(f"read src/{name}", file=f"src/{name}")
    infra.run("terraform plan", 0, "No changes.")
    docs.call("POST", "/v1/agents/admin/messages", text="Should the manual name the leeway?")
    held = admin.say(f"{web.nick}: also show the reason on the login page")
    web.settle(held, "queued", reason="someone is typing at its keyboard")
    api.ask("run `git push origin fix/clock-skew`")
    change = "@@ -12,3 +12,3 @@\n session {\n-  lifetime = 3600\n+  lifetime = 43200\n }"
    infra.ask("edit staging/auth.hcl", detail=change)

    for actor, state, activity, branch, tokens in [
        (api, "blocked", None, "fix/clock-skew", 48_210),
        (infra, "blocked", None, "main", 9_870),
        (web, "working", "› npm test -- session", "session-errors", 131_400),
        (cli, "working", "edit src/commands/login.rs", "main", 22_050),
        (docs, "idle", None, "main", 6_300),
    ]:
        folder = f"/home/dev/src/{actor.nick.split('-')[1]}"
        actor.report(state, activity=activity, folder=folder, branch=branch, tokens=tokens)

    pages = ["agents", "people", "keys", "channels", "bots", "models", "webhooks", "audit"]
    return {
        "fleet": "/ui/",
        "chats": "/ui/chat",
        "chat": "/ui/chat/general",
        "tools": f"/ui/chat/general?at={order['seq'] + 4}",
        "thread": f"/ui/chat/general?thread={order['msgid']}",
        "members": "/ui/chat/general?members=1",
        "summary": "/ui/chat/general?summary=1",
        "direct": f"/ui/direct/{docs.nick}",
        "agent": f"/ui/agents/{api.nick}",
        "tasks": "/ui/tasks",
        "task": "/ui/tasks?task=6",
        "search": "/ui/search?q=auth",
        "account": "/ui/account",
        **{f"admin-{page}": f"/ui/admin/{page}" for page in pages},
    }
