"""SEG-Y and SU files built byte by byte from the standard, without any seisops code."""

import struct

import numpy as np

PLACES = {
    "tracl": (1, "i"), "fldr": (9, "i"), "cdp": (21, "i"), "trid": (29, "h"), "offset": (37, "i"),
    "gelev": (41, "i"), "scalel": (69, "h"), "scalco": (71, "h"), "sx": (73, "i"), "sy": (77, "i"),
    "gx": (81, "i"), "gy": (85, "i"), "counit": (89, "h"), "tstat": (103, "h"), "delrt": (109, "h"),
    "ns": (115, "H"), "dt": (117, "H"), "iline": (189, "i"), "sctrh": (215, "h"),
}  # fmt: skip
TYPES = {
    2: "i4",
    3: "i2",
    5: "f4",
    6: "f8",
    8: "i1",
    9: "i8",
    10: "u4",
    11: "u2",
    12: "u8",
    16: "u1",
}


def encode(trace, code, order):
    if code in TYPES:
        return np.asarray(trace).astype(order + TYPES[code]).tobytes()
    if code == 1:  # whole numbers below 16³, normalised
        digits = [len(f"{abs(int(v)):x}") for v in trace]
        words = [
            (v < 0) << 31 | (64 + d) << 24 | abs(int(v)) << (24 - 4 * d)
            for v, d in zip(map(int, trace), digits, strict=True)
        ]
        return np.array(words).astype(order + "u4").tobytes()
    return b"".join(
        int(v).to_bytes(3, "big" if order == ">" else "little", signed=code == 7) for v in trace
    )


def su(traces, order="<", code=5, **headers):
    out = bytearray()
    for i, trace in enumerate(traces):
        header = bytearray(240)
        for key, values in {"tracl": i + 1, "ns": len(trace), "dt": 4000, **headers}.items():
            position, kind = PLACES[key]
            struct.pack_into(
                order + kind, header, position - 1, int(values[i] if np.ndim(values) else values)
            )
        out += header + encode(trace, code, order)
    return bytes(out)


def segy(traces, order=">", code=5, binary=(), extended=b"", **headers):
    """`binary` holds (one-based position, struct type, value), which override the defaults."""
    head = bytearray("C 1 A TEST LINE".ljust(3200).encode("cp037") + bytes(400))
    for position, kind, value in [
        (3217, "H", 4000),
        (3221, "H", len(traces[0])),
        (3225, "h", code),
        *binary,
    ]:
        struct.pack_into(order + kind, head, position - 1, value)
    return bytes(head) + extended + su(traces, order, code, **headers)
