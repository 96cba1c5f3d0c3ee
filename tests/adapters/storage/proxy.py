"""Gives a real InfluxDB 1.6 the write route of later versions, and answers in its place when told to."""

import threading
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import urllib3


@dataclass
class Request:
    route: str
    query: dict
    headers: Message
    body: bytes


class Proxy(ThreadingHTTPServer):
    """`intercept(request)` returns (status, body, headers), or None to let the real server answer."""

    def __init__(self, upstream):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream = upstream
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests = []
        self.intercept = lambda request: None

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()

    def forward(self, request):
        route, query = request.route, request.query
        if route == "/api/v2/write":
            database, _, policy = query["bucket"].partition("/")
            route, query = "/write", {"db": database, "rp": policy, "precision": query["precision"]}
        headers = {key: request.headers[key] for key in ("Content-Type", "Authorization") if key in request.headers}
        answer = urllib3.request(
            "POST", f"{self.upstream}{route}?{urlencode(query)}", body=request.body, headers=headers, retries=False
        )
        return answer.status, answer.data.decode(), {}


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        address = urlsplit(self.path)
        body = self.rfile.read(int(self.headers["Content-Length"]))
        request = Request(address.path, dict(parse_qsl(address.query)), self.headers, body)
        self.server.requests.append(request)
        status, text, headers = self.server.intercept(request) or self.server.forward(request)
        self.send_response(status)
        for key, value in (headers | {"Content-Length": len(text.encode())}).items():
            self.send_header(key, value)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *arguments):
        """Keeps the test output free of access lines."""
