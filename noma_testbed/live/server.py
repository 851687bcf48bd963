"""Serves the latest snapshot over HTTP, from a thread for which the run never waits."""

import asyncio
import socket
import threading
from contextlib import suppress
from http import HTTPStatus
from importlib import resources
from pathlib import PurePath
from typing import Any

from tornado import web, websocket
from tornado.httpserver import HTTPServer

from noma_testbed.live import metrics
from noma_testbed.live.snapshot import Snapshot
from noma_testbed.live.updates import update

# Any port will do, since a tunnel or a container may publish the page on another.
_HOSTS = ("127.0.0.1", "localhost", "[::1]")
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
# Not from `mimetypes`, which on Windows may call a script plain text.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_MOST_PAGES = 16
_TRY_AGAIN_LATER = 1013
_HEARTBEAT_S = 1.0
_IDLE_S = 10.0
_LAST_WORDS_S = 1.0


class Server:
    """Serves the page, its updates and `/metrics` until it is closed.

    Args:
        listener: A listening socket, which it closes in the end.
        first: What to show until `publish` is called.
    """

    def __init__(self, listener: socket.socket, first: Snapshot) -> None:
        listener.setblocking(False)
        self._listener = listener
        # Only the server's thread uses these three.
        self.snapshot, self.closing = first, asyncio.Event()
        self.pages: set[asyncio.Event] = set()
        """For each open page, whether it has something to do."""
        # A loop of this kind can watch sockets on Windows too.
        self._loop = asyncio.SelectorEventLoop()
        self._thread = threading.Thread(target=self._run, name="live page", daemon=True)
        self._thread.start()

    def publish(self, snapshot: Snapshot) -> None:
        """Returns at once. A page that is still reading an earlier snapshot skips this one."""
        self._loop.call_soon_threadsafe(self._put, snapshot)

    def close(self) -> None:
        """Give open pages a moment to read the last snapshot, and stop."""
        self._loop.call_soon_threadsafe(self.closing.set)
        self._thread.join()

    def _put(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        for has_news in self.pages:
            has_news.set()

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        routes: list[Any] = [("/updates", _Updates), ("/metrics", _Metrics)]
        routes += [("/report.html", _Report), ("/(.*)", _File)]
        app = web.Application(
            routes,
            feed=self,
            log_function=lambda handler: None,
            websocket_ping_interval=3 * _IDLE_S,  # A page that has vanished gives up its place.
            websocket_max_message_size=1024,
        )
        server = HTTPServer(app, idle_connection_timeout=_IDLE_S, max_body_size=1024)
        server.add_socket(self._listener)
        await self.closing.wait()
        server.stop()
        self._put(self.snapshot)  # So that each page sees that this is the last.
        deadline = self._loop.time() + _LAST_WORDS_S
        while self.pages and self._loop.time() < deadline:
            await asyncio.sleep(0.01)
        await server.close_all_connections()


class _Handler(web.RequestHandler):
    """Tornado itself refuses every method but GET, since no handler has another."""

    @property
    def feed(self) -> Server:
        feed: Server = self.settings["feed"]
        return feed

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        # A site that points its own name at 127.0.0.1 must not be able to read the page.
        if "Host" not in self.request.headers or self.request.host_name not in _HOSTS:
            self.refuse(HTTPStatus.FORBIDDEN, "Open this page at 127.0.0.1 or localhost.")

    def refuse(self, status: HTTPStatus, reason: str) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain")
        self.finish(reason + "\n")

    def log_exception(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        if not isinstance(error, web.HTTPError):  # A bad request is not news for the terminal.
            super().log_exception(kind, error, traceback)


class _File(_Handler):
    def get(self, name: str) -> None:
        files = {file.name: file for file in (resources.files(__package__) / "static").iterdir()}
        file = files.get(name or "index.html")
        if file is None or (kind := _TYPES.get(PurePath(file.name).suffix)) is None:
            self.refuse(HTTPStatus.NOT_FOUND, "The page is at /, and the metrics at /metrics.")
            return
        self.set_header("Content-Type", f"{kind}; charset=utf-8")
        self.write(file.read_bytes())


class _Metrics(_Handler):
    def get(self) -> None:
        self.set_header("Content-Type", metrics.CONTENT_TYPE)
        self.write(metrics.exposition(self.feed.snapshot))


class _Report(_Handler):
    def get(self) -> None:
        if (report := self.feed.snapshot.report) is None:
            self.refuse(HTTPStatus.NOT_FOUND, "The report is written when the run ends.")
            return
        self.set_header("Content-Security-Policy", _REPORT_POLICY)
        self.write(report)


class _Updates(_Handler, websocket.WebSocketHandler):
    """A WebSocket, since a browser keeps only six requests to one host open.

    At most one update waits to be read, so a slow page costs no memory. Without news, an empty one
    shows that the connection lives. Tornado refuses the pages of other sites.
    """

    def open(self, *args: str, **kwargs: str) -> None:
        if len(self.feed.pages) >= _MOST_PAGES:
            self.close(_TRY_AGAIN_LATER, f"{_MOST_PAGES} pages are open already.")
            return
        has_news = asyncio.Event()
        self.feed.pages.add(has_news)
        self._task = asyncio.create_task(self._follow(has_news))

    def on_message(self, message: str | bytes) -> None:
        """A page has nothing to say."""

    async def _follow(self, has_news: asyncio.Event) -> None:
        feed, shown = self.feed, None
        with suppress(websocket.WebSocketClosedError):
            while not (feed.closing.is_set() and shown is feed.snapshot):
                has_news.clear()
                message, shown = update(feed.snapshot, shown), feed.snapshot
                await self.write_message(message)
                if not feed.closing.is_set():
                    with suppress(TimeoutError):
                        await asyncio.wait_for(has_news.wait(), _HEARTBEAT_S)
        self.close()
        feed.pages.remove(has_news)
