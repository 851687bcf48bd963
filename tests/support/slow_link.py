"""A TCP relay on loopback that delays both directions: `python slow_link.py PORT ROUND_TRIP_MS`."""

import select
import socket
import subprocess
import sys
import time
from collections import deque
from contextlib import contextmanager, suppress


@contextmanager
def slow_link(port, round_trip_ms):
    """The port that leads to `port` with this much added to each round trip."""
    command = [sys.executable, "-P", __file__, str(port), str(round_trip_ms)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as relay:
        try:
            yield int(relay.stdout.readline())
        finally:
            relay.kill()


def _relay(port, delay_s):
    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    peers, on_the_way = {}, deque()
    while True:
        wait_s = max(on_the_way[0][0] - time.monotonic(), 0) if on_the_way else None
        for ready in select.select([listener, *peers], [], [], wait_s)[0]:
            if ready is listener:
                near, far = listener.accept()[0], socket.create_connection(("127.0.0.1", port))
                for end in (near, far):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                peers |= {near: far, far: near}
                continue
            data = b""
            with suppress(OSError):
                data = ready.recv(2**20)
            target = peers[ready] if data else peers.pop(ready)
            on_the_way.append((time.monotonic() + delay_s, target, data))
        while on_the_way and on_the_way[0][0] <= time.monotonic():
            _, target, data = on_the_way.popleft()
            with suppress(OSError):
                target.sendall(data) if data else target.shutdown(socket.SHUT_WR)


if __name__ == "__main__":
    _relay(int(sys.argv[1]), float(sys.argv[2]) / 2000)
