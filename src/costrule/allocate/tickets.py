"""Turn chances into decisions, so that a person's draw is the same in any file."""

import hashlib
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats, Integers


@dataclass(frozen=True)
class Tickets:
    identifiers: np.ndarray
    seed: int

    def of(self, people: Integers, purpose: str = "") -> Floats:
        """Uniform numbers, from a hash of the seed and the identifier. A purpose has its own."""
        texts = (f"{self.seed}{purpose}:{each}".encode() for each in self.identifiers[people])
        return np.array(
            [int.from_bytes(hashlib.sha256(t).digest()[:8], "big") / 2**64 for t in texts]
        )

    def among(self, people: Integers) -> "Tickets":
        return Tickets(self.identifiers[people], self.seed)

    def drawn(self, chances: Floats) -> Floats:
        undecided, tickets = np.flatnonzero((chances % 1).any(axis=0)), np.zeros(chances.shape[1])
        tickets[undecided] = self.of(undecided)
        return np.diff(1.0 * (tickets < np.cumsum(chances, axis=0)), axis=0, prepend=0)
