"""Headless Firefox, over WebDriver BiDi. Playwright drives only a build of its own."""

import itertools
import shutil

import pytest

from tests.support.processes import Process
from tests.support.websocket import websocket


class Tab:
    """`complaints` holds what its pages have logged, errors included."""

    def __init__(self, exchange):
        self._exchange, self._ids, self.complaints = exchange, itertools.count(), []
        self.command("session.new", capabilities={})
        self.command("session.subscribe", events=["log.entryAdded"])
        self._context = self.command("browsingContext.create", type="tab")["context"]

    def command(self, method, **params):
        answer = self._exchange({"id": next(self._ids), "method": method, "params": params})
        while answer["type"] == "event":
            self.complaints.append(answer["params"]["text"])
            answer = self._exchange()
        assert answer["type"] == "success", answer
        return answer["result"]

    def goto(self, url):
        self.command("browsingContext.navigate", context=self._context, url=url, wait="complete")

    def evaluate(self, expression):
        target = {"context": self._context}
        done = self.command(
            "script.evaluate", expression=expression, target=target, awaitPromise=True
        )
        return done["result"].get("value")


@pytest.fixture
def firefox(tmp_path_factory):
    path = next(filter(None, map(shutil.which, ("firefox-esr", "firefox"))), None)
    if path is None:
        pytest.skip("Firefox is not on the PATH")
    profile = tmp_path_factory.mktemp("firefox")
    (profile / "user.js").write_text('user_pref("network.dns.disabled", true);')  # Stay offline.
    options = ["--headless", "--no-remote", "--remote-debugging-port=0", "--profile", profile]
    process = Process([path, *options])
    try:
        address = process.expect(r"BiDi listening on (\S+)")[1]
        with websocket(f"{address}/session") as exchange:
            yield Tab(exchange)
    finally:
        process.popen.terminate()
        process.popen.wait()
