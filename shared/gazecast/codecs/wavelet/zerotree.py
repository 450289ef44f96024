"""Embedded zerotree coding (Shapiro 1993) of blocks' detail bands, with an arithmetic coder."""

import numpy as np
from numpy.typing import NDArray

from gazecast.codecs.wavelet.haar import AREA, Coefficients
from gazecast.jit import kernel

MAX_BYTES_PER_BLOCK = 3 * AREA
"""A block takes at most 13 decisions for each coefficient, and each costs little over a bit."""

_MAX_PLANES = 9
# The first coefficient after the LL band, and the first that has no children.
_FIRST = 4
_LEAVES = 64
# Where each kind of decision keeps its probabilities, and how many there are in all.
_PLANES = 0
_SIGN = 16
_REFINE = 17
_SIGNIFICANT = 64
_ROOT = 512
_CONTEXTS = 1024
# The coder's state: the ends of its interval, the decoder's value in it, the place in the stream.
_LOW = 0
_HIGH = 1
_VALUE = 2
_PLACE = 3


def encode(details: Coefficients, exact: NDArray[np.bool_]) -> bytes:
    """Code the blocks as one stream. Those not `exact` keep the upper half of their bit planes."""
    stream = np.empty(len(details) * MAX_BYTES_PER_BLOCK + 4, np.uint8)
    used = _code(details, exact, stream, decoding=False)
    return stream[:used].tobytes()


def decode(data: bytes, exact: NDArray[np.bool_]) -> Coefficients | None:
    """The blocks that `encode` coded. None if `data` is not a stream of just so many blocks."""
    details = np.zeros((len(exact), AREA), np.int16)
    used = _code(details, exact, np.frombuffer(bytearray(data), np.uint8), decoding=True)
    return details if used == len(data) else None


@kernel("int64(int16[:, ::1], boolean[::1], uint8[::1], boolean)", nogil=True)
def _code(
    details: Coefficients, exact: NDArray[np.bool_], stream: NDArray[np.uint8], decoding: bool
) -> int:
    """One walk serves both directions, so that they cannot disagree. Returns the bytes used."""
    chances = np.full(_CONTEXTS, 1 << 15, np.int32)
    # An array, so that `decide` can change it in place.
    state = np.array((0, 0xFFFFFFFF, 0, 0), np.int64)
    if decoding:
        if stream.size < 4:
            return -1
        for byte in stream[:4]:
            state[_VALUE] = state[_VALUE] << 8 | byte
        state[_PLACE] = 4

    def decide(context: int, truth: bool) -> bool:
        """Write `truth`, or read what was written in its place."""
        low = state[_LOW]
        high = state[_HIGH]
        chance = chances[np.uint64(context)]
        middle = low + ((high - low) * chance >> 16)
        yes = state[_VALUE] <= middle if decoding else truth
        low = low if yes else middle + 1
        high = middle if yes else high
        chances[np.uint64(context)] = chance + (((65_400 if yes else 160) - chance) >> 5)
        while (low ^ high) < 1 << 24:  # The top byte is settled.
            if state[_PLACE] < stream.size:
                if decoding:
                    state[_VALUE] = (state[_VALUE] << 8 | stream[state[_PLACE]]) & 0xFFFFFFFF
                else:
                    stream[state[_PLACE]] = low >> 24
            state[_PLACE] += 1
            low = (low << 8) & 0xFFFFFFFF
            high = (high << 8 | 255) & 0xFFFFFFFF
        state[_LOW] = low
        state[_HIGH] = high
        return bool(yes)

    # Each coefficient's magnitude, and the bits of it that have been coded so far.
    sizes = np.zeros(AREA, np.int32)
    known = np.zeros(AREA, np.int32)
    # For each parent, the bit planes in which one of its descendants becomes significant.
    below = np.zeros(_LEAVES, np.int32)
    pruned = np.zeros(AREA, np.bool_)
    for index in range(len(details)):
        block = details[index]
        largest = 0
        known[:] = 0
        if not decoding:
            below[:] = 0
            for m in range(AREA - 1, _FIRST - 1, -1):
                size = sizes[m] = abs(block[m])
                largest |= size
                # Fill in the bits below the highest, so that it can be picked out.
                size |= size >> 1
                size |= size >> 2
                size |= size >> 4
                size |= size >> 8
                below[m >> 2] |= (size ^ size >> 1) | (below[m] if m < _LEAVES else 0)
        planes = 0
        while planes < _MAX_PLANES and decide(_PLANES + planes, largest >> planes != 0):
            planes += 1
        last = 0 if exact[index] else planes // 2

        for plane in range(planes - 1, last - 1, -1):
            threshold = 1 << plane
            for m in range(_FIRST, AREA):  # The dominant pass.
                parent = m >> 2
                pruned[m] = pruned[parent]
                if pruned[m]:
                    continue
                neighbours = int(known[parent] > 0) + (known[m ^ 1] > 0) + (known[m ^ 2] > 0)
                band = 2 if m >= _LEAVES else int(m >= 16)
                context = ((band * _MAX_PLANES + plane) * 4 + neighbours) * 2 + (m >= 192)
                if not known[m] and decide(_SIGNIFICANT + context, sizes[m] >= threshold):
                    known[m] = threshold
                    negative = decide(_SIGN, block[m] < 0)
                    if decoding:
                        block[m] = -1 if negative else 1
                elif m < _LEAVES:  # A zerotree root, or an isolated zero.
                    context += known[m] > 0
                    pruned[m] = decide(_ROOT + context, below[m] & threshold == 0)
            for m in range(_FIRST, AREA):  # The subordinate pass.
                if known[m] > threshold:
                    context = 2 * plane + (known[m] == 2 * threshold)
                    known[m] += threshold * decide(_REFINE + context, sizes[m] & threshold != 0)

        if decoding:
            for m in range(_FIRST, AREA):
                # The planes left out are taken to be a little under halfway, where most are.
                block[m] *= known[m] + (((1 << last) - 1) >> 1)

    if not decoding:
        for shift in (24, 16, 8, 0):
            if state[_PLACE] < stream.size:
                stream[state[_PLACE]] = state[_LOW] >> shift & 255
            state[_PLACE] += 1
    return int(state[_PLACE])
