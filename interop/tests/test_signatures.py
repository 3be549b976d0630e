"""What the server signs, checked by the libraries that receivers use."""

import json
import queue
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from botocore.auth import SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from standardwebhooks import Webhook


@pytest.fixture
def receiver():
    requests = queue.Queue()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["content-length"]))
            requests.put((self.path, dict(self.headers), body))
            self.send_response(200)
            self.end_headers()
            answer = {"output": {"message": {"content": [{"text": "hi"}]}}}
            self.wfile.write(json.dumps(answer).encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{listener.server_port}", requests
        listener.shutdown()


def test_a_webhook_verifies_as_a_standard_webhook(start, receiver):
    server, (url, requests) = start({"bots": {}}), receiver
    hook = server.request("POST", "/v1/webhooks", {"url": url, "events": ["message"]})
    server.request("POST", "/v1/channels/general/messages", {"text": "héllo"})
    _, headers, body = requests.get(timeout=60)
    event = Webhook(hook["secret"]).verify(body, headers)
    assert (event["type"], event["data"]["message"]["text"]) == ("message", "héllo")


def test_bedrock_is_signed_as_botocore_signs(start, receiver):
    url, requests = receiver
    backend = {"name": "aws", "backend": "bedrock", "region": "eu-west-1", "base_url": url}
    backend |= {"model": "arn:aws:bedrock:a/b.c-v1:0", "aws_key_id": "ID", "aws_secret_key": "key"}
    server = start({"llm": {"backends": [backend]}})
    assert server.request("POST", "/v1/llm/complete", {"prompt": "é"}) == {"text": "hi"}

    path, headers, body = requests.get(timeout=60)
    request = AWSRequest("POST", url + path, {"x-amz-date": headers["x-amz-date"]}, body)
    request.context["timestamp"] = headers["x-amz-date"]
    signer = SigV4Auth(Credentials("ID", "key"), "bedrock", "eu-west-1")
    text = signer.string_to_sign(request, signer.canonical_request(request))
    assert headers["authorization"].endswith(f"Signature={signer.signature(text, request)}")
