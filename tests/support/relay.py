"""A port on loopback that passes connections on, and can stall them without closing them."""

import socket
import threading
from contextlib import suppress


class Relay:
    """`connect` returns the socket that each new connection is joined to."""

    def __init__(self, connect):
        self._connect, self._listener = connect, socket.create_server(("127.0.0.1", 0))
        self._sockets = [self._listener]
        self.address = f"http://127.0.0.1:{self._listener.getsockname()[1]}/"
        self.flowing = threading.Event()
        self.flowing.set()
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self.flowing.set()
        for each in self._sockets:
            with suppress(OSError), each:
                each.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with suppress(OSError):
            while True:
                ends = self._listener.accept()[0], self._connect()
                self._sockets += ends
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=self._copy, args=pair, daemon=True).start()

    def _copy(self, source, sink):
        with suppress(OSError):
            while chunk := source.recv(2**16):
                self.flowing.wait()
                sink.sendall(chunk)
            sink.shutdown(socket.SHUT_WR)
