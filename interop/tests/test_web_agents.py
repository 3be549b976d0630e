"""The web UI in Chromium, with the real Claude Code behind a relay."""

import re

from playwright.sync_api import expect

from harness.scene import Actor
from harness.waiting import wait_for

RECORD_NOTIFICATIONS = """
    window.shown = [];
    window.Notification = class extends EventTarget {
        static permission = "granted";
        constructor(title, { body }) { super(); shown.push(`${title}: ${body}`); }
    };
"""


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)


def test_an_operator_steers_and_approves_from_a_phone(open_room, open_tab):
    room = open_room("claude", ask=True)
    tab = open_tab(room.server, phone=True)
    page = tab.log_in()
    expect(page.locator(".command-line")).to_contain_text("claude-relay")
    agent = room.launch()
    card = page.get_by_role("article", name=agent.nick)
    expect(card).to_contain_text("my_app.v2")

    card.get_by_role("link", name=agent.nick).tap()
    page.get_by_label(f"Message {agent.nick}").fill("RUN<<touch made-it>>")
    button(page, "Send").tap()
    expect(page.locator(".receipts li")).to_have_text(f"delivered to {agent.nick}")
    page.get_by_role("link", name="Fleet").tap()
    expect(card.locator("pre")).to_have_text("touch made-it")
    expect(page).to_have_title(re.compile(r"^\(1\) Fleet"))
    assert not (room.folder / "made-it").exists()
    button(card, "Approve").tap()
    room.message("ran it")
    assert (room.folder / "made-it").exists()
    expect(card).to_contain_text(re.compile(r"idle.*\d+ tokens"))

    room.tell(agent, "WRITE<<notes.txt>>")
    expect(card.locator(".added")).to_have_text("+written by the mock")
    card.get_by_label("Reason for denying").fill("not that file")
    button(card, "Deny").tap()
    wait_for(lambda: b"not that file" in b"".join(room.provider.bodies), agent.terminal.screen)
    assert not (room.folder / "notes.txt").exists()


def test_the_agents_page_shows_its_screen_and_stops_pauses_and_quits_it(open_room, open_tab):
    room = open_room("claude")
    agent = room.launch()
    tab = open_tab(room.server)
    page = tab.log_in(f"/ui/agents/{agent.nick}")
    box, log = page.get_by_label(f"Message {agent.nick}"), page.get_by_role("log")

    button(page, "Pause").click()
    expect(log).to_contain_text("paused")
    box.fill("RUN<<echo from-the-shell>>")
    box.press("Enter")
    expect(log.locator(".receipts .queued")).to_contain_text("paused")
    button(page, "Resume").click()
    log.locator("summary", has_text="echo from-the-shell").click()
    expect(log.locator(".step pre")).to_have_text("from-the-shell")
    expect(log.locator(".markdown")).to_have_text("ran it")

    room.tell(agent, "SLOW<<60>>")
    expect(page.locator(".bar .pill")).to_have_text("working")
    button(page, "Stop").click()
    expect(page.locator(".bar .pill")).to_have_text("idle")

    page.get_by_role("link", name="Screen").click()
    expect(page.locator(".terminal")).to_contain_text("ran it")
    page.get_by_label("Other keys").fill("typed-afar")
    button(page, "Press").click()
    agent.terminal.wait_for("typed-afar")
    assert tab.barriers() == []

    button(page, "Quit").click()
    button(page.get_by_role("dialog"), "Quit").click()
    expect(page.locator(".bar").first).to_contain_text("Its session has ended")
    page.goto(f"/ui/agents/{agent.nick}")
    expect(log).to_contain_text("ran it")


def test_being_needed_shows_in_the_title_and_as_a_notification(start, open_tab):
    server = start({})
    ann = Actor.enter(server, "ann")
    tab = open_tab(server)
    tab.page.add_init_script(RECORD_NOTIFICATIONS)
    page = tab.log_in()

    ann.report("working")
    ann.ask("run `make`")
    expect(page).to_have_title("(1) Fleet · wardroom")
    ann.say("admin: have a look")
    expect(page).to_have_title("(2) Fleet · wardroom")
    button(page, "Approve").click()
    expect(page).to_have_title("(1) Fleet · wardroom")
    ann.report("idle")
    expect(page).to_have_title("(2) Fleet · wardroom")
    assert page.evaluate("shown") == [
        "ann needs you: May I run `make`?",
        "ann in #general: admin: have a look",
        "ann has finished: ",
    ]
    page.get_by_role("link", name="#general").click()
    expect(page).to_have_title("#general · wardroom")


def test_a_request_answered_elsewhere_goes_and_a_dialog_leads_to_the_screen(start, open_tab):
    server = start({})
    ann, bob = Actor.enter(server, "ann"), Actor.enter(server, "bob")
    page = open_tab(server).log_in()
    bob.ask("run the command below (a ⏎ b)", detail="a\n\u202eb")
    expect(page.get_by_role("article").first.locator("pre")).to_have_text("a\n\\u{202e}b")
    (request,) = server.request("GET", "/v1/approvals")["approvals"]
    server.request("POST", f"/v1/approvals/{request['id']}", {"decision": "deny"})
    expect(button(page, "Approve")).to_have_count(0)
    ann.report("blocked", activity="a dialog is open")
    link = page.get_by_role("link", name="See its screen")
    expect(link).to_have_attribute("href", "/ui/agents/ann?screen=1")
