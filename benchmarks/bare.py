"""The yardstick for every speed figure: a lock-step loop of plain pyzmq and msgpack.

Four peer processes each send a choice per slot and wait for its reward. Nothing is computed.
"""

import subprocess
import sys
import time

import msgpack
import zmq

PEERS = 4
_TIMEOUT_MS = 30_000
_WARM_UP_SLOTS = 200


def bare_slots_per_s(slots: int = 10_000) -> float:
    """Time `slots` rounds over loopback TCP, once every peer is running."""
    with zmq.Context() as context, context.socket(zmq.ROUTER) as hub:
        hub.rcvtimeo, hub.linger = _TIMEOUT_MS, 1000
        port = hub.bind_to_random_port("tcp://127.0.0.1")
        command = [sys.executable, "-P", __file__, str(port), str(_WARM_UP_SLOTS + slots)]
        peers = [subprocess.Popen(command) for _ in range(PEERS)]
        try:
            _serve(hub, _WARM_UP_SLOTS)
            start = time.perf_counter()
            _serve(hub, slots)
            return slots / (time.perf_counter() - start)
        finally:
            for peer in peers:
                peer.kill()
                peer.wait()


def _serve(hub: zmq.Socket, slots: int) -> None:
    for slot in range(slots):
        choices = {}
        for _ in range(PEERS):
            peer, frame = hub.recv_multipart()
            choices[peer] = msgpack.unpackb(frame)
        for peer in choices:
            reply = {"slot": slot, "reward": [0.5, 0.25], "occupancy": [2, 2]}
            hub.send_multipart([peer, msgpack.packb(reply)])


def _be_a_peer(port: int, slots: int) -> None:
    with zmq.Context() as context, context.socket(zmq.DEALER) as link:
        link.rcvtimeo, link.linger = _TIMEOUT_MS, 0
        link.connect(f"tcp://127.0.0.1:{port}")
        for slot in range(slots):
            link.send(msgpack.packb({"slot": slot, "channels": [0, 1]}))
            msgpack.unpackb(link.recv())


if __name__ == "__main__":
    if len(sys.argv) == 3:
        _be_a_peer(*map(int, sys.argv[1:]))
    else:
        print(f"{bare_slots_per_s():,.0f} slots/s")
