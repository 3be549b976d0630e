"""People's own IRC clients, against the default, closed configuration."""

import hashlib
import shutil
import ssl
import subprocess

from harness.terminal import Terminal
from harness.waiting import wait_for

LINES = ["first line", "second line, with é and 😃", "third line"]


def wait_for_message(server, text):
    def find():
        return next((message for message in server.history() if message["text"] == text), None)

    return wait_for(find, lambda: f"{text!r} in {server.history()}")


def post_lines(server):
    server.request("POST", "/v1/channels/general/messages", {"text": "\n".join(LINES)})


def test_weechat_logs_in_over_tls_talks_and_reads_several_lines(start, tmp_path):
    server = start({"irc": {"tls_addr": "127.0.0.1:0"}})
    passphrase, port = server.register("alice", "operator"), server.port("TLS")
    certificate = ssl.PEM_cert_to_DER_cert(ssl.get_server_certificate(("127.0.0.1", port)))
    program, folder = shutil.which("weechat-headless"), tmp_path / "weechat"
    # WeeChat 4 renamed its ssl options.
    tls = "ssl" if subprocess.check_output([program, "--version"]).startswith(b"3") else "tls"
    commands = [
        "/set logger.file.flush_delay 0",
        f"/server add ward 127.0.0.1/{port} -{tls} -nicks=someone -autojoin=#general",
        f"/set irc.server.ward.{tls}_fingerprint {hashlib.sha256(certificate).hexdigest()}",
        "/set irc.server.ward.sasl_mechanism plain",
        "/set irc.server.ward.sasl_username alice",
        f"/set irc.server.ward.sasl_password {passphrase}",
        '/trigger add greet signal "ward,irc_in2_366" "" "" '
        '"/command -buffer irc.server.ward * /msg #general hello from weechat"',
        "/connect ward",
    ]
    command = [program, "--dir", folder, "--run-command", ";".join(commands)]
    weechat = subprocess.Popen(command, env={"HOME": str(tmp_path), "LANG": "C.UTF-8"})
    try:
        said = wait_for_message(server, "hello from weechat")
        assert (said["nick"], said["role"]) == ("alice", "operator")
        post_lines(server)
        log = folder / "logs" / "irc.ward.#general.weechatlog"
        wait_for(lambda: log.exists() and LINES[-1] in log.read_text(), log.read_text)
        assert [line.split("\t")[-1] for line in log.read_text().splitlines()[-3:]] == LINES
    finally:
        weechat.kill()
        weechat.wait()


def test_irssi_logs_in_talks_and_reads_several_lines(start, tmp_path):
    server = start({})
    passphrase = server.register("alice", "operator")
    environment = {"HOME": str(tmp_path), "TERM": "screen", "LANG": "C.UTF-8"}
    irssi = Terminal(
        tmp_path / "tmux", [shutil.which("irssi"), "--noconnect"], tmp_path, environment
    )

    def enter(line):
        irssi.type(line)
        irssi.press("Enter")

    try:
        irssi.wait_for(r"\[\(status\)\]")
        # Lines that arrive this fast would be taken for a paste.
        enter("/set paste_detect_time 0")
        irssi.wait_for("paste_detect_time.*0")
        login = f"-sasl_mechanism PLAIN -sasl_username alice -sasl_password {passphrase}"
        enter(f"/network add {login} ward")
        enter(f"/connect -network ward 127.0.0.1 {server.irc_port}")
        irssi.wait_for("End of MOTD")
        enter("/join #general")
        irssi.wait_for(r"\[#general\]")
        enter("hello from irssi")
        assert wait_for_message(server, "hello from irssi")["nick"] == "alice"
        post_lines(server)
        irssi.wait_for(r"\s+\S+ ".join(f"< admin> {line}" for line in LINES))
    finally:
        irssi.close()
