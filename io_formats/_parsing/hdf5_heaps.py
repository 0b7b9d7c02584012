"""Check the heaps where HDF5 keeps text: they have no checksum, and a damaged one hangs it.

Defined in the HDF5 file format specification, under "Global Heap".
"""

import re

from rubis import ReadError


def check_heaps(data: bytes, width: int) -> None:
    """Walk over the objects of every heap. `width` is the file's size of lengths, in bytes."""
    head, unclaimed = _padded(8 + width), len(data)

    def size(at: int) -> int:
        return int.from_bytes(data[at + 8 : at + 8 + width], "little")

    for heap in re.finditer(b"GCOL\x01", data):
        at, end = heap.start() + head, heap.start() + size(heap.start())
        if end > len(data):  # not a heap, or one that HDF5 refuses by itself
            continue
        unclaimed -= end - heap.start()
        while at + head <= end:
            free = data[at : at + 2] == b"\0\0"
            step = size(at) if free else head + _padded(size(at))
            if unclaimed < 0 or not head <= step <= end - at:
                raise ReadError("the text in the HDF5 file is damaged: copy the file again")
            at += step


def _padded(size: int) -> int:
    return -(-size // 8) * 8
