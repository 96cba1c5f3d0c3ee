"""The report of a run that is still going, served on loopback."""

import asyncio
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from adapters.errors import RunError

_REFRESH_S, _RENDER_S = 5, 20


@contextmanager
def serve_preview(port: int, render: Callable[[], str]) -> Iterator[str]:
    """Yields the address. Enter it inside the event loop, in which `render` then runs, between two samples."""
    loop = asyncio.get_running_loop()

    async def rendered() -> bytes:
        return render().encode()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if self.path != "/" or self.headers.get("Host", "").rsplit(":", 1)[0] not in ("127.0.0.1", "localhost"):
                self.send_error(HTTPStatus.NOT_FOUND)
                return
            with suppress(OSError, RuntimeError):  # the browser, or the run, has gone
                page = asyncio.run_coroutine_threadsafe(rendered(), loop).result(_RENDER_S)
                self.send_response(HTTPStatus.OK)
                self.send_header("Content-Type", "text/html; charset=utf-8")
                self.send_header("Refresh", str(_REFRESH_S))
                self.end_headers()
                self.wfile.write(page)

        def log_message(self, format: str, *args: Any) -> None:
            """Requests are not worth a line among the results."""

    try:
        server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
    except OSError as error:
        raise RunError(f"cannot serve on port {port} ({error.strerror}); choose another --port") from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()
