"""Packing a replay's data into text for its page. `script/data.js` unpacks it."""

import base64
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_COMPRESSION = 4  # Higher levels take several times as long, and save little.


class ArrayPack:
    """Collects arrays of whole numbers in a form that compresses well."""

    def __init__(self) -> None:
        self._bytes = bytearray()

    def add(self, values: ArrayLike, order: int) -> dict[str, int]:
        """Store an array as its differences of this order, and return where it is.

        Signs go into the lowest bit, and the first bytes of all numbers come before the second
        bytes. Smooth movement then gives long runs of zeros.
        """
        numbers: NDArray[Any] = np.asarray(values, dtype=np.int32)
        for _ in range(order):
            numbers = np.diff(numbers, prepend=np.int32(0))
        unsigned = ((numbers << 1) ^ (numbers >> 31)).astype("<u4")
        place = {"offset": len(self._bytes), "length": len(numbers), "order": order}
        self._bytes += unsigned.view(np.uint8).reshape(-1, 4).T.tobytes()
        return place

    def text(self) -> str:
        return compressed(self._bytes)


def compressed(content: bytes | bytearray) -> str:
    return base64.b64encode(zlib.compress(content, _COMPRESSION)).decode()
