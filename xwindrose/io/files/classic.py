"""How long a classic netCDF file should be. The netCDF library reads a lost end as zeros."""

import math
from pathlib import Path
from typing import BinaryIO

_ITEM_SIZES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))


def stated_length(path: Path) -> int:
    """Where the last value ends, by the header of a CDF-1, CDF-2 or CDF-5 file."""
    with path.open("rb") as file:
        header = _Header(file)
        records = header.count()
        sizes = [header.dimension() for _ in header.items()]
        header.skip_attributes()
        variables = [header.variable(sizes) for _ in header.items()]
    if records == 256**header.width - 1:  # written as a stream, and never counted
        records = 0
    slabs = [size for _, size, by_record in variables if by_record]
    stride = sum(map(_padded, slabs)) if len(slabs) > 1 else sum(slabs)
    ends = [
        start + size + by_record * (records - 1) * stride
        for start, size, by_record in variables
        if records or not by_record
    ]
    return max(ends, default=0)


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._version = file.read(4)[3]
        self.width = 8 if self._version == 5 else 4

    def _integer(self, width: int) -> int:
        if len(digits := self._file.read(width)) < width:
            raise EOFError("its header is cut short")
        return int.from_bytes(digits)

    def count(self) -> int:
        return self._integer(self.width)

    def items(self) -> range:
        self._integer(4)
        return range(self.count())

    def _skip_array(self, item_size: int = 1) -> None:
        self._file.seek(_padded(self.count() * item_size), 1)

    def dimension(self) -> int:
        self._skip_array()
        return self.count()

    def skip_attributes(self) -> None:
        for _ in self.items():
            self._skip_array()
            self._skip_array(_ITEM_SIZES[self._integer(4)])

    def variable(self, sizes: list[int]) -> tuple[int, int, bool]:
        """Its offset, its bytes in all or in one record, and whether it has records."""
        self._skip_array()
        shape = [sizes[self.count()] for _ in range(self.count())]
        self.skip_attributes()
        size = _ITEM_SIZES[self._integer(4)] * math.prod(filter(None, shape))
        self.count()
        return self._integer(4 if self._version == 1 else 8), size, 0 in shape
