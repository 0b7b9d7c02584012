"""Check the heaps where HDF5 keeps text: they have no checksum, and a damaged one hangs it.

Defined in the HDF5 file format specification, under "Global Heap".
"""

import re

from rubis import ReadError
from rubis.common.limits import MAX_BYTES

_DAMAGED = "the text in the HDF5 file is damaged: copy the file again"
_UNDEFINED = 0xFFFFFFFF  # HDF5's mark for an address that is not in use


def check_heaps(data: bytes, width: int) -> None:
    """Walk over the objects of every heap. `width` is the file's size of lengths, in bytes."""
    head, unclaimed = _padded(8 + width), len(data)
    indices: dict[int, set[int]] = {}  # of the objects in each heap, by its address

    def size(at: int) -> int:
        return _integer(data, at + 8, width)

    for heap in re.finditer(b"GCOL\x01", data):
        at, end = heap.start() + head, heap.start() + size(heap.start())
        if end > len(data):  # not a heap, or one that HDF5 refuses by itself
            continue
        unclaimed -= end - heap.start()
        while at + head <= end:
            free = data[at : at + 2] == b"\0\0"
            step = size(at) if free else head + _padded(size(at))
            if unclaimed < 0 or not head <= step <= end - at:
                raise ReadError(_DAMAGED)
            if not free:
                indices.setdefault(heap.start(), set()).add(_integer(data, at, 2))
            at += step
    if len(indices) * len(data) <= MAX_BYTES:  # each heap takes one pass over the file
        for address, objects in indices.items():
            _check_lengths(data, (address % 256**width).to_bytes(width, "little"), objects)


def _check_lengths(data: bytes, address: bytes, objects: set[int]) -> None:
    """A text is stored as its length, its heap's address and its index there.

    HDF5 fills that much memory, up to 4 GB, before it compares the length with the heap's own.
    """
    for match in re.finditer(re.escape(address), data):
        length = _integer(data, max(match.start() - 4, 0), 4)
        if _integer(data, match.end(), 4) in objects and len(data) < length < _UNDEFINED:
            raise ReadError(_DAMAGED)


def _integer(data: bytes, at: int, size: int) -> int:
    return int.from_bytes(data[at : at + size], "little")


def _padded(size: int) -> int:
    return -(-size // 8) * 8
