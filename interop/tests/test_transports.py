"""IRC over TLS and WebSocket, with clients that share no code with the server."""

import hashlib
import signal
import socket
import ssl
import subprocess

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from harness.waiting import wait_for


def make_pair(folder, name):
    cert, key = folder / f"{name}.crt", folder / f"{name}.key"
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", f"/CN={name}"]
    subprocess.run([*command, "-out", cert, "-keyout", key], check=True, capture_output=True)
    return cert, key


def der(cert):
    return ssl.PEM_cert_to_DER_cert(cert.read_text())


def connect_tls(server, pair=None):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if pair:
        context.load_cert_chain(*pair)
    return context.wrap_socket(socket.create_connection(("127.0.0.1", server.port("TLS")), 30))


def external_login(server, pair):
    with connect_tls(server, pair) as client:
        login = (
            "CAP REQ sasl,NICK ann,USER a 0 * a,AUTHENTICATE EXTERNAL,AUTHENTICATE +,CAP END,QUIT,"
        )
        client.sendall(login.replace(",", "\r\n").encode())
        return client.makefile().read()


def test_only_a_listed_certificate_logs_in(start, tmp_path):
    server = start({"irc": {"tls_addr": "127.0.0.1:0"}})
    server.register("ann", "operator")
    listed = make_pair(tmp_path, "ann")
    fingerprint = hashlib.sha256(der(listed[0])).hexdigest()
    server.request("PATCH", "/v1/agents/ann", {"certificates": [fingerprint]})
    assert " 001 ann " in external_login(server, listed)
    for pair in (make_pair(tmp_path, "eve"), None):
        answer = external_login(server, pair)
        assert " 904 " in answer and " 001 " not in answer


def test_sighup_reloads_the_certificate(start, tmp_path):
    cert, key = make_pair(tmp_path, "server")
    files = {"cert_file": str(cert), "key_file": str(key)}
    server = start({"irc": {"tls_addr": "127.0.0.1:0"}, "tls": files})

    def is_served():
        with connect_tls(server) as client:
            return client.getpeercert(binary_form=True) == der(cert)

    assert is_served()
    make_pair(tmp_path, "server")
    assert not is_served()
    server.process.send_signal(signal.SIGHUP)
    wait_for(is_served, lambda: "the old certificate is still served")


def test_websocket_admits_only_listed_origins(start):
    origins = ["https://chat.example"]
    server = start({"irc": {"websocket_addr": "127.0.0.1:0", "websocket_origins": origins}})
    url, passphrase = f"ws://127.0.0.1:{server.port('WS')}", server.register("ann", "operator")
    with pytest.raises(InvalidStatus, match="403"):
        connect(url, origin="https://other.example", proxy=None)
    with connect(url, origin=origins[0], proxy=None) as client:
        for line in (f"PASS ann:{passphrase}", "NICK ann", "USER a 0 * a"):
            client.send(line)
        assert any(" 001 ann " in line for line in client)
