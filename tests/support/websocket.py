"""A WebSocket client for JSON, without `async`."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

from tornado.httpclient import HTTPRequest
from tornado.websocket import websocket_connect

from tests.support.processes import DEADLINE_S


@contextmanager
def websocket(url, **headers):
    """Yields a function that sends a message if given one, and returns the next, or None."""

    async def connect():
        return await websocket_connect(HTTPRequest(url, headers=headers))

    async def exchange(message):
        if message is not None:
            await connection.write_message(json.dumps(message))
        text = await asyncio.wait_for(connection.read_message(), DEADLINE_S)
        return text and json.loads(text)

    async def close():
        if protocol := connection.protocol:
            connection.close()
            protocol.stream.close()  # Or it would wait for the server's goodbye.

    # Playwright has a loop running in this thread.
    with ThreadPoolExecutor(1) as thread, closing(asyncio.new_event_loop()) as loop:

        def wait(coroutine):
            return thread.submit(loop.run_until_complete, coroutine).result()

        connection = wait(connect())
        try:
            yield lambda message=None: wait(exchange(message))
        finally:
            wait(close())
