"""The release's commands, relay and SDK programs, against today's server."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest

from harness.every_event import SETTINGS, documented_events, documented_words, emit_everything
from harness.release import Release, released_binaries
from harness.room import Room
from harness.scene import Actor
from harness.server import Json, Server
from harness.waiting import wait_for
from harness.watchers import follow_log
from mocks.provider import Provider

RELEASED_EVENT_COUNT = 24

# Each row is a command's arguments and a text that it must print. They run in order on one server,
# where the worker bob exists. Without --json, a command parses each reply into the release's types.
SCRIPTS: dict[str, list[tuple[str, str]]] = {
    "status": [
        ("status", "uptime"),
        ("status --json", '"irc_addr"'),
        ("who --all", "bob"),
        ("fleet --all", "bob"),
    ],
    "talk": [
        ("post the build is green", "-"),
        ("post --type build.done --to @workers '{\"commit\": 1}'", "-"),
        ("history general --kind say", "the build is green"),
        ("tail --type 'build.*'", "build.done"),
        ("tell bob look at this --key once", "-"),
        ("read --peek --token {bob}", "look at this"),
        ("read --token {bob}", "[instruction]"),
        ("broadcast lunch", "queued"),
        ("search green", "the build is green"),
        ("summarize general --digest", "Digest of #general"),
    ],
    "task": [
        ("task create Fix login --brief 'See auth.rs.' --priority 5", "1"),
        ("task create Ship it --depends-on 1", "2"),
        ("task import plan.yaml", "Use the table"),
        ("task edit 2 --assignee bob", "waiting"),
        ("task claim --next --token {bob}", "See auth.rs."),
        ("task release 1 later --token {bob}", "ready"),
        ("task claim 1 --token {bob}", "Fix login"),
        ("task done 1 fixed in 9f2c --token {bob}", "done"),
        ("task claim 2 --token {bob}", "Ship it"),
        ("task block 2 no access --token {bob}", "blocked"),
        ("task cancel 3", "cancelled"),
        ("task show 1", "fixed in 9f2c"),
        ("task list --all", "Use the table"),
    ],
    "agent": [
        ("agent register cy --type orchestrator --channels general --skills rust", "password"),
        ("agent update cy --description 'plans the work'", "cy"),
        ("agent get cy", "plans the work"),
        ("agent list --skill rust", "cy"),
        ("agent revoke cy", "cy"),
        ("agent rotate cy", "password"),
        ("agent delete cy bob", "2 of 2"),
    ],
    "admin": [
        ("admin add dee", "dee"),
        ("admin list", "dee"),
        ("admin passwd dee --generate", "dee"),
        ("admin remove dee", "dee"),
    ],
    "channel": [
        ("channel create ops --topic outages --private --members bob --retention 30d", "#ops"),
        ("channel update ops --instructions 'Be brief.' --mirror-detail minimal", "#ops"),
        ("channel get ops", "Be brief."),
        ("channel list", "#ops"),
        ("post --channel ops hello --token {bob}", "-"),
        ("channel users ops", "bob"),
        ("channel archive ops", "#ops"),
        ("channel list --archived", "#ops"),
        ("channel unarchive ops", "#ops"),
        ("channel delete ops", "#ops"),
    ],
    "api-key": [
        ("api-key create ci --scopes pub:ci,read --expires-in 90d", "ci"),
        ("api-key list", "pub:ci"),
        ("api-key rotate ci", "ci"),
        ("api-key revoke ci", "ci"),
    ],
    "bot": [
        ("bot list", "scribe"),
        ("bot set warden rate.burst=23", "23"),
        ("bot disable warden", "warden"),
        ("bot enable warden", "warden"),
        ("bot get warden", "23"),
        ("bot reset warden", "warden"),
    ],
    "backend": [
        ("backend add main --provider openai --base-url {mock} --api-key k --model m1", "main"),
        ("backend update main --model m2", "main"),
        ("backend rename main spare", "spare"),
        ("backend get spare", "m2"),
        ("backend list", "spare"),
        ("backend test spare", "the model's answer"),
        ("post something to sum up", "-"),
        ("summarize", "the model's answer"),
        ("backend delete spare", "spare"),
    ],
    "audit": [
        ("audit list --action account", "bob"),
        ("audit verify", "entries"),
        ("audit export --format csv", "account.create"),
    ],
}

# These parse whatever the server holds, so they run after it has made one of everything.
LISTINGS = [
    "status",
    "who --all",
    "fleet --all",
    "agent list",
    "admin list",
    "channel list",
    "channel list --archived",
    "channel get general",
    "channel users general",
    "history general --limit 1000",
    "tail --lines 1000",
    "search message",
    "summarize --digest --last 200",
    "read --peek",
    "task list --all",
    "api-key list",
    "bot list",
    "webhook list",
    "audit list --limit 1000",
    "audit verify",
]

PLAN = """
tasks:
  - {key: schema, title: Add a table}
  - {title: Use the table, depends_on: [schema]}
"""


@pytest.fixture
def settings() -> Json:
    return {"bots": {}}


@pytest.fixture
def release(start: Callable[[Json], Server], settings: Json, tmp_path: Path) -> Iterator[Release]:
    release = Release(start(settings), tmp_path)
    yield release
    release.close()


@pytest.fixture
def mock_url() -> Iterator[str]:
    """A model with OpenAI's API. It also takes webhooks."""
    message = {"role": "assistant", "content": "the model's answer"}
    provider = Provider(lambda *_: {"choices": [{"message": message, "finish_reason": "stop"}]})
    yield f"http://127.0.0.1:{provider.server_port}"
    provider.close()


def wait_for_message(server: Server, text: str) -> Json:
    return wait_for(
        lambda: next((message for message in server.history() if text in message["text"]), None),
        lambda: f"{text!r} in {server.history()}",
    )


@pytest.mark.parametrize("family", SCRIPTS)
def test_commands(release: Release, mock_url: str, family: str) -> None:
    bob = release.server.register("bob", "worker", "#general")
    (release.home / "plan.yaml").write_text(PLAN)
    for arguments, expected in SCRIPTS[family]:
        arguments = arguments.replace("{bob}", bob).replace("{mock}", mock_url)
        assert expected in release.run(arguments, stdin="a long password\n"), arguments


def test_failures_keep_their_exit_codes(release: Release) -> None:
    bob = release.server.register("bob", "worker", "#general")
    for arguments, code in [
        ("agent register bob", 1),
        ("status --token wrong", 4),
        (f"api-key list --token {bob}", 4),
        ("agent get nobody", 5),
        ("task show 7", 5),
        (f"task claim --next --token {bob}", 6),
    ]:
        assert release.execute(f"wardroom {arguments}").returncode == code, arguments


def test_a_webhook_is_added_and_deleted(release: Release, mock_url: str) -> None:
    assert "whsec_" in release.run(f"webhook add {mock_url} --events mention,blocked")
    assert "mention" in release.run("webhook list")
    (webhook,) = release.server.request("GET", "/v1/webhooks")["webhooks"]
    release.run(f"webhook delete {webhook['id']}")
    assert "mention" not in release.run("webhook list")


def test_a_signed_registration_verifies(release: Release) -> None:
    (release.home / "bob.json").write_text(release.run("agent register bob --json"))
    release.run("agent verify bob.json")


def test_a_question_gets_its_reply(release: Release) -> None:
    bob = release.server.register("bob", "worker", "#general")
    asking = release.start("wardroom ask bob is it green")
    question = json.loads(release.run(f"read --wait --json --token {bob}"))
    release.run(f"reply {question['msgid']} all green --token {bob}")
    assert asking.process.wait() == 0
    assert "all green" in asking.output()
    assert "all green" in release.run(f"thread {question['msgid']}")


@pytest.mark.parametrize("transport", ["http", "irc"])
def test_a_headless_agent_answers(release: Release, mock_url: str, transport: str) -> None:
    passphrase = release.server.register("helper", "worker", "#general")
    release.run(f"backend add main --provider openai --base-url {mock_url} --api-key k --model m")
    flags = f"--irc 127.0.0.1:{release.server.irc_port}" if transport == "irc" else ""
    agent = release.start(f"wardroom agent run --nick helper --pass {passphrase} {flags}")
    agent.wait_for("is online")
    release.run("post helper: are you there")
    assert wait_for_message(release.server, "the model's answer")["nick"] == "helper"


def test_the_irc_bot_example_answers(release: Release) -> None:
    server = release.server
    passphrase = server.register("pinger", "worker", "#general")
    address = f"127.0.0.1:{server.irc_port}"
    release.start("examples/irc_bot pinger", WARDROOM_TOKEN=passphrase, WARDROOM_IRC_ADDR=address)
    wait_for(lambda: "pinger" in release.run("channel users general"), lambda: "pinger to join")
    release.run("post pinger: ping")
    assert wait_for_message(server, "admin: pong")["nick"] == "pinger"


def test_the_task_worker_example_does_a_task(release: Release) -> None:
    server = release.server
    passphrase = server.register("counter", "worker", "#general")
    worker = release.start(
        "examples/task_worker wc -w", WARDROOM_TOKEN=passphrase, WARDROOM_URL=server.url
    )
    server.request("POST", "/v1/tasks", {"title": "Count", "brief": "one two three"})
    worker.wait_for("task 1: done")
    assert server.request("GET", "/v1/tasks/1")["result"] == "3"


@pytest.mark.parametrize("transport", ["http", "irc"])
def test_the_relay_mirrors_steers_and_asks(open_room: Callable[..., Room], transport: str) -> None:
    room = open_room("claude", ask=True, clients=released_binaries())
    agent = room.launch(WARDROOM_TRANSPORT=transport)

    order = room.tell(agent, "RUN<<touch approved>>")
    room.receipt(order, "delivered")
    request = room.alice.expect(rf'may I run `touch approved`\? Say "{agent.nick}: !approve (\w+)"')
    room.tell(agent, f"!approve {request[1]}")
    room.message("ran it")
    assert (room.folder / "approved").exists()
    assert room.said_by(agent, "tool") == ["› touch approved", "↳ exit 0"]
    assert room.run("ask", agent.nick, "SAY<<all green>>") == "all green"

    room.tell(agent, "SLOW<<200>>")
    wait_for(lambda: room.times_read("SLOW"), agent.terminal.screen)
    wait_for(lambda: "working" in room.run("fleet"), lambda: room.run("fleet"))
    room.tell(agent, "!stop SAY<<stopped in time>>")
    room.message("stopped in time")
    room.run("stop", agent.nick)
    room.alice.expect(":offline ")


@pytest.mark.parametrize("is_released", [True, False], ids=["released", "today"])
@pytest.mark.parametrize("verb", ["revoke", "delete"])
def test_a_relay_that_is_put_out_stays_out(
    open_room: Callable[..., Room], verb: str, is_released: bool
) -> None:
    room = open_room("claude", clients=released_binaries() if is_released else None)
    agent = room.launch()
    room.run("agent", verb, agent.nick)
    log = next(room.home.rglob(f"{agent.nick}.log"))
    wait_for(lambda: "agent readmit" in log.read_text(), log.read_text)
    room.submit(agent, "SAY<<working alone>>")
    agent.terminal.wait_for("● working alone")
    listed = room.server.request("GET", "/v1/agents")["agents"]
    assert not any(each["online"] for each in listed if each["nick"] == agent.nick)

    room.server.request("POST", f"/v1/agents/{agent.nick}/readmit")
    room.alice.expect(f":{agent.nick}!.* :working alone$")
    room.tell(agent, "SAY<<back again>>")
    room.alice.expect(f":{agent.nick}!.* :back again$")


@pytest.mark.parametrize("settings", [SETTINGS], ids=["open"])
def test_clients_outlive_every_kind_of_event(release: Release) -> None:
    server = release.server
    entries = follow_log(server)
    follower = release.start("wardroom tail --follow --after 0 --json")
    fleet = release.start("wardroom fleet --watch --all")
    listener = Actor.enter(server, "listener")
    reader = release.start(f"wardroom read --wait --type all.done --token {listener.token}")
    fleet.wait_for("listener")

    emit_everything(server)
    Actor.enter(server, "latecomer").report("idle")
    last = server.request(
        "POST", "/v1/channels/general/envelopes", {"type": "all.done", "to": ["listener"]}
    )

    # The follower must have shown each message that the server streamed, once and in order.
    follower.wait_for(last["msgid"])
    wait_for(lambda: any(entry["seq"] == last["seq"] for entry in entries), lambda: "the last")
    shown = [json.loads(line)["seq"] for line in follower.output().split("\n")[:-1]]
    streamed = [entry["seq"] for entry in entries if "type" not in entry]
    assert [seq for seq in shown if seq <= last["seq"]] == [
        seq for seq in streamed if seq <= last["seq"]
    ]
    fleet.wait_for("latecomer")
    assert reader.process.wait() == 0, reader.output()

    for arguments in LISTINGS:
        release.run(arguments)
    for agent in server.request("GET", "/v1/agents")["agents"]:
        if not agent.get("revoked"):
            release.run(f"agent get {agent['nick']}")
    for task in server.request("GET", "/v1/tasks?all=true")["tasks"]:
        release.run(f"task show {task['id']}")


@pytest.mark.parametrize("settings", [SETTINGS], ids=["open"])
def test_the_steps_cause_every_kind_and_released_kinds_keep_their_form(release: Release) -> None:
    server = release.server
    emit_everything(server)
    last = Actor(server, "admin", server.token).say("the end")
    entries = follow_log(server)
    wait_for(lambda: any(entry["seq"] == last["seq"] for entry in entries), lambda: "the end")
    events = [entry for entry in entries if "type" in entry]

    assert {event["type"] for event in events} == documented_events()
    for kind, schema in [
        ("state", "AgentState"),
        ("task", "TaskState"),
        ("receipt", "ReceiptState"),
    ]:
        states = {event["state"] for event in events if event["type"] == kind}
        assert states == documented_words(server, schema)

    lines = "".join(json.dumps(event) + "\n" for event in events)
    verdicts = release.execute("examples/parse_events", lines).stdout.splitlines()
    for event, verdict in zip(events, verdicts, strict=True):
        is_new_kind = verdict.startswith(f"unknown variant `{event['type']}`")
        assert verdict == event["type"] or is_new_kind, (event, verdict)
    assert len(set(verdicts) & documented_events()) == RELEASED_EVENT_COUNT
