"""The models' values for each batch of a long list, kept on disk from one pass to the next."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np

from costrule.base.arrays import Floats
from costrule.readers.source import Source


@dataclass(frozen=True)
class Spilled:
    file: BinaryIO
    _places: dict[tuple[int, int], int] = field(default_factory=dict)

    def values(self, batch: Source, compute: Callable[[], list[Floats]]) -> list[Floats]:
        if (key := (int(batch.rows[0]), len(batch))) in self._places:
            self.file.seek(self._places[key])
            return list(np.load(self.file))
        self._places[key] = self.file.seek(0, os.SEEK_END)
        np.save(self.file, values := compute())
        return values
