"""The sample formats of SEG-Y and SEG-2."""

import numpy as np

from seisops._core import Array

# name -> (the code in the binary header, bytes per sample)
FORMATS = {
    "ibm": (1, 4),
    "int32": (2, 4),
    "int16": (3, 2),
    "float32": (5, 4),
    "float64": (6, 8),
    "int24": (7, 3),
    "int8": (8, 1),
    "int64": (9, 8),
    "uint32": (10, 4),
    "uint16": (11, 2),
    "uint64": (12, 8),
    "uint24": (15, 3),
    "uint8": (16, 1),
}
NAMES = {code: name for name, (code, _) in FORMATS.items()}
KINDS = (*FORMATS, "float20")  # the last is SEG-2's alone


def _words(raw: Array, kind: str, endian: str) -> Array:
    return raw.view(np.dtype(kind).newbyteorder(">" if endian == "big" else "<"))


def size(sample_format: str, count: int) -> int:
    """The bytes that some samples take."""
    return -(-count // 4) * 10 if sample_format == "float20" else count * FORMATS[sample_format][1]


def _from_ibm(words: Array) -> Array:
    """IBM floats as float32: a sign, an exponent e of 7 bits and a fraction f, ±f · 16^(e - 70).

    segyio's conversion misreads unnormalised words, which the standard allows.
    """
    values = (words & 0xFFFFFF).astype(np.float32)
    # The power is beyond float32. But the top byte alone, read as float32, is ±2^(2e - 127), and
    # its square is the power but for a constant.
    values *= np.float32(2.0**-26)
    words &= -(1 << 24)
    values *= words.view(np.float32)
    words &= 0x7F000000
    values *= words.view(np.float32)
    return values


def decode(raw: Array, sample_format: str, endian: str) -> Array:
    """Rows of bytes as rows of numbers, of any real type and byte order."""
    if sample_format == "ibm":
        return _from_ibm(_words(raw, "int32", endian).astype(np.int32))
    if sample_format == "float20":
        # Four samples take five words: their four exponents, then one's complement mantissas.
        words = _words(raw, "int16", endian).reshape(len(raw), -1, 5).astype(np.int32)
        exponents, mantissas = words[..., :1] >> np.arange(0, 16, 4) & 15, words[..., 1:]
        return ((mantissas + (mantissas < 0)) << exponents).reshape(len(raw), -1)
    if sample_format.endswith("24"):
        wide = np.zeros((len(raw), raw.shape[1] // 3, 4), np.uint8)
        wide[..., :3] = raw.reshape(len(raw), -1, 3)[..., :: 1 if endian == "big" else -1]
        return _words(wide, sample_format.replace("24", "32"), "big")[..., 0] >> 8
    return _words(raw, sample_format, endian)


def unnormalised_share(raw: Array, endian: str) -> float:
    """The share of words that no IBM machine would write, as happens when they are IEEE."""
    fractions = _words(raw, "uint32", endian) & 0xFFFFFF
    return float(np.mean(fractions[fractions > 0] < 1 << 20)) if fractions.any() else 0.0
