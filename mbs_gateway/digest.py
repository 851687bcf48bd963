"""A fingerprint of every choice and outcome of a run."""

import hashlib

import numpy as np


class Digest:
    """SHA-256 over each seat's own stream, so it does not matter where blocks are cut."""

    def __init__(self, seats_by_ap: list[slice]) -> None:
        self._seats_by_ap = seats_by_ap
        self._seats = [(hashlib.sha256(), hashlib.sha256()) for _ in range(seats_by_ap[-1].stop)]

    def update(self, signal_words: np.ndarray, outcome_words: np.ndarray) -> None:
        for seat, (signals, outcomes) in enumerate(self._seats):
            signals.update(signal_words[seat].data)
            outcomes.update(outcome_words[seat].data)

    def by_ap(self) -> list[str]:
        """Each depends on that AP's own slots alone, and not on its name or place."""
        return [
            hashlib.sha256(
                b"".join(h.digest() for seat in self._seats[s] for h in seat)
            ).hexdigest()
            for s in self._seats_by_ap
        ]

    def whole(self) -> str:
        return hashlib.sha256("".join(self.by_ap()).encode()).hexdigest()
