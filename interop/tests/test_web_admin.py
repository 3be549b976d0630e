"""The web UI's task board and admin pages, in Chromium."""

import contextlib
import sqlite3

import pytest
from playwright.sync_api import expect

from harness.scene import Actor
from mocks.provider import Provider


def act(page, opener, submit, fields=None):
    """Open a dialog, fill it in and submit it."""
    page.get_by_role("button", name=opener, exact=True).click()
    dialog = page.get_by_role("dialog")
    for label, value in (fields or {}).items():
        control = dialog.get_by_label(label, exact=True)
        if value is True:
            control.check()
        elif isinstance(value, list):
            control.select_option(value)
        else:
            control.fill(value)
    dialog.get_by_role("button", name=submit, exact=True).click()


def take_secret(page):
    secret = page.locator(".secret").inner_text()
    page.get_by_role("button", name="Done").click()
    expect(page.locator("body")).not_to_contain_text(secret)
    return secret


def row(page, name):
    return page.get_by_role("row").filter(has=page.get_by_text(name, exact=True)).first


def test_keys_and_agents(start, open_tab):
    server = start({})
    tab = open_tab(server)
    page = tab.log_in("/ui/admin/keys")
    act(page, "Create a key", "Create", {"Name": "ci", "Expires in": "soon", "chat: post": True})
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("expires_in")
    tab.excuse("400")
    assert tab.barriers() == []
    page.get_by_label("Expires in").fill("30d")
    page.keyboard.press("Enter")
    key = take_secret(page)
    server.request("POST", "/v1/channels/general/messages", {"text": "hi"}, key)
    act(page, "Rotate ci", "Rotate")
    assert take_secret(page) != key
    act(page, "Revoke ci", "Revoke")
    expect(row(page, "ci")).to_contain_text("ended")

    page.get_by_role("link", name="Agents").click()
    act(page, "Register an agent", "Register", {"Nick": "ann", "Skills": "rust, code review"})
    ann = Actor(server, "ann", take_secret(page))
    act(page, "Edit ann", "Save", {"Channels": "#general #ops"})
    expect(row(page, "ann")).to_contain_text("#ops")
    assert ann.call("GET", "/v1/me")["skills"] == ["rust", "code review"]
    act(page, "Revoke ann", "Revoke")
    with pytest.raises(RuntimeError, match="readmit"):
        ann.call("GET", "/v1/me")
    with page.expect_response("**/readmit") as readmitted:
        page.get_by_role("button", name="Let back ann", exact=True).click()
    assert readmitted.value.status == 204
    act(page, "Delete ann", "Delete")
    expect(page.get_by_text("No agent is registered")).to_be_visible()
    with pytest.raises(RuntimeError, match="401"):
        ann.call("GET", "/v1/me")


def test_people_and_channels(start, open_tab):
    server = start({})
    page = open_tab(server).log_in("/ui/admin/people")
    act(page, "Add a person", "Add", {"Name": "alice", "Password": " a long one "})
    expect(row(page, "alice")).to_contain_text("operator")
    page.get_by_role("link", name="Channels").click()
    act(page, "Create a channel", "Create", {"Name": "board", "Private": True})
    expect(row(page, "#board")).to_contain_text("private")

    alice = open_tab(server).log_in("/ui/admin/keys", "alice", " a long one ")
    expect(alice.get_by_text("These pages are for admins")).to_be_visible()
    expect(alice.get_by_role("link", name="#board")).to_have_count(0)
    act(page, "Edit #board", "Save", {"Members": "alice", "Topic": "Budget"})
    alice.get_by_role("link", name="#board").click()
    expect(alice.locator(".subtitle")).to_have_text("Budget")
    alice.get_by_role("link", name="Fleet").click()
    page.get_by_role("button", name="Archive #board").click()
    expect(alice.get_by_role("link", name="#board")).to_have_count(0)
    act(page, "Delete #board", "Delete")
    expect(page.get_by_role("cell", name="#board")).to_have_count(0)


def test_bots_models_webhooks_and_a_models_summary(start, open_tab):
    server = start({"bots": {}})
    Actor.enter(server, "ann").say("the build is green")
    answer = {"message": {"role": "assistant", "content": "All is **well**."}}
    mock = Provider(lambda *_: {"choices": [{**answer, "finish_reason": "stop"}], "model": "m"})
    address = f"http://127.0.0.1:{mock.server_port}"
    with contextlib.closing(mock):
        page = open_tab(server).log_in("/ui/admin/bots")
        page.get_by_role("button", name="Turn off scroll").click()
        expect(page.get_by_role("button", name="Turn on scroll")).to_be_visible()
        act(page, "Configure scribe", "Save", {"Settings, as JSON": '{"format": "csv"}'})
        expect(page.get_by_role("dialog")).to_have_count(0)
        assert server.request("GET", "/v1/bots/scribe")["config"]["format"] == "csv"

        page.get_by_role("link", name="Webhooks").click()
        act(page, "Add a webhook", "Add", {"Address": f"{address}/hidden"})
        assert take_secret(page).startswith("whsec_")
        expect(page.get_by_role("table")).not_to_contain_text("hidden")

        page.get_by_role("link", name="Models").click()
        backend = {"Name": "local", "Provider": ["vllm"], "Address": address, "API key": "dummy"}
        act(page, "Add a backend", "Save", backend)
        act(page, "Edit local", "Save", {"Model": "m"})
        expect(row(page, "local").get_by_role("cell", name="m", exact=True)).to_be_visible()
        page.get_by_role("link", name="#general").click()
        page.get_by_role("link", name="Summarize").click()
        expect(page.locator(".summary strong")).to_have_text("well")


def test_the_audit_trail_shows_where_it_was_changed(start, open_tab):
    server = start({})
    page = open_tab(server).log_in("/ui/admin/audit?action=login")
    expect(page.locator("tbody code")).to_have_text(["login"])
    page.get_by_role("button", name="Verify the chain").click()
    expect(page.locator(".verdict")).to_contain_text("The chain holds")
    with contextlib.closing(sqlite3.connect(server.database)) as database, database:
        database.execute("UPDATE audit SET actor = 'eve' WHERE id = 2")
    page.get_by_role("button", name="Verify the chain").click()
    expect(page.locator(".verdict")).to_contain_text("Entry 2 was changed")


def test_the_board_follows_its_tasks(start, open_tab):
    server = start({})
    ann = Actor.enter(server, "ann")
    page = open_tab(server).log_in("/ui/tasks")

    def column(name):
        return page.get_by_role("region", name=name)

    act(page, "New task", "Create", {"Title": "Build"})
    expect(column("Ready")).to_contain_text("Build")
    act(page, "New task", "Create", {"Title": "Ship", "Depends on": "1"})
    expect(column("Waiting")).to_contain_text("After task 1")
    ann.call("POST", "/v1/tasks/1/claim")
    column("In progress").get_by_role("link", name="Build").click()
    act(page, "Edit", "Save", {"Priority": "3"})
    expect(column("In progress")).to_contain_text("priority 3")
    act(page, "Mark as done", "Mark as done", {"Result": "It builds."})
    expect(page.get_by_role("complementary")).to_contain_text("It builds.")
    expect(column("Ready")).to_contain_text("Ship")
