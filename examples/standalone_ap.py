"""A complete AP, written from `docs/protocol.md` with nothing but ZeroMQ and MessagePack.

It sounds a random channel in each of 500 slots, then holds its best channels at a random affordable
level. Start `noma gateway`, then `python standalone_ap.py tcp://127.0.0.1:5555 ap1` for each name.
"""

import math
import os
import random
import struct
import sys

import msgpack
import zmq

address, name = sys.argv[1:]
token, rng = os.urandom(16), random.Random(name)
context = zmq.Context()
socket = context.socket(zmq.DEALER)
socket.linger = 500
socket.connect(address)


def leave(error=None):
    socket.send(msgpack.packb({"type": "goodbye", "token": token}))
    context.destroy()
    sys.exit(error)


def ask(**request):
    silent_s = 0
    while silent_s < 60:
        socket.send(msgpack.packb({"token": token, **request}))
        silent_s += 0.25
        while socket.poll(250):
            reply, silent_s = msgpack.unpackb(socket.recv()), 0
            if reply["type"] in ("end", "refused"):
                leave(None if reply.get("status") == "finished" else str(reply))
            if reply["type"] != "wait" and reply.get("slot") == request.get("slot"):
                return reply
    return leave("the gateway is silent")


welcome = ask(type="hello", protocol=1, name=name, policy="example")
known, position = welcome["knowledge"], welcome["position"]
sinr = [10 ** ((db + known["margin_db"]) / 10) for db in known["sinr_levels_db"]]
levels_w = [
    g * known["noise_w"] * math.prod(lower + 1 for lower in sinr[level + 1 :])
    for level, g in enumerate(sinr)
]
samples = {channel: [] for channel in range(known["channels"])}


def mean(channel):
    return sum(samples[channel]) / max(len(samples[channel]), 1)


def with_level(channel):
    gain = (mean(channel) * known["reference_gain"]) ** 2
    most_w = gain * known["power_budget_w"]
    options = [(channel, level, v / gain) for level, v in enumerate(levels_w) if v <= most_w]
    return rng.choice(options) if options else (channel, -2, 0)


signals = None
while position["stage"] != "end":
    exploring = signals is None
    if exploring:
        signals = [(rng.randrange(known["channels"]), -1, 0) for _ in range(500)]
    elif position["stage"] != "operate":
        best = sorted(samples, key=mean)[-known["channel_count"] :]
        signals = [(m, -1, 0) if position["stage"] == "channel" else with_level(m) for m in best]
    packed = b"".join(struct.pack("<hhf", *signal) for signal in signals)
    width = 1 if exploring else len(signals)
    reply = ask(type="plan", slot=position["slot"], slots=500, width=width, signals=packed)
    if reply["type"] == "feedback":
        position = {"slot": reply["slot"] + reply["slots"], "stage": reply["stage"]}
    else:
        position = reply["position"]
    if exploring:
        outcomes = struct.iter_unpack("<fHH", reply.get("outcomes", b""))
        for (channel, _, _), (reward, occupancy, decoded) in zip(signals, outcomes, strict=False):
            if decoded:
                samples[channel].append(reward * occupancy)
        signals = []
leave()
