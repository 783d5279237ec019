"""The user's frame, kept so that a what-if can read it again."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa

from costrule.base.errors import InputError
from costrule.readers.source import Request, Source
from costrule.running.reading import read_frames, wave_request


def copy_of(frame: Any) -> Any:
    """A frame that the user's later changes do not reach, even to an array that it shares."""
    if isinstance(frame, pd.DataFrame):
        return frame.copy()
    is_columnar = isinstance(frame, pa.Table | pa.RecordBatch) or hasattr(frame, "to_series")
    return pickle.loads(pickle.dumps(frame)) if is_columnar else frame


@dataclass(frozen=True)
class KeptFrame:
    """Its pickle holds only the columns that were read, since the others may be many or private."""

    frames: Sequence[Any]
    """One, or one for each wave."""
    request: Request
    """What the analysis read of it."""
    is_whole: bool = True

    def read(self, request: Request) -> Source:
        if not self.is_whole:
            before = {*(self.request.required or ()), *self.request.optional}
            wanted = (*(request.required or ()), *request.optional)
            for name in (name for name in wanted if name not in before):
                raise InputError(
                    "This result was pickled, which kept only the columns that it used, and "
                    f"{name!r} is not among them.\nCall analyze with the frame and the new keys."
                )
        return read_frames(self.frames, request)

    def __reduce__(self) -> tuple[Any, ...]:
        return KeptFrame, (list(map(self._columns_read, self.frames)), self.request, False)

    def _columns_read(self, frame: Any) -> Any:
        request = self.request if len(self.frames) == 1 else wave_request(self.request)
        if not (isinstance(frame, pd.DataFrame) or hasattr(frame, "to_series")):
            frame = pa.table(frame)
        is_arrow = isinstance(frame, pa.Table)
        header = list(map(str, frame.column_names if is_arrow else frame.columns))
        places = sorted(set(request.locate(header, "The table").values()))
        if isinstance(frame, pd.DataFrame):
            return frame.iloc[:, places]
        return frame.select(places if is_arrow else [header[place] for place in places])
