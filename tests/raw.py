"""SEG-Y, SU and SEG-2 files built byte by byte from the standards, without any seisops code."""

import struct

import numpy as np

PLACES = {
    "tracl": (1, "i"), "fldr": (9, "i"), "cdp": (21, "i"), "trid": (29, "h"), "offset": (37, "i"),
    "gelev": (41, "i"), "scalel": (69, "h"), "scalco": (71, "h"), "sx": (73, "i"), "sy": (77, "i"),
    "gx": (81, "i"), "gy": (85, "i"), "counit": (89, "h"), "tstat": (103, "h"), "delrt": (109, "h"),
    "ns": (115, "H"), "dt": (117, "H"), "iline": (189, "i"), "sctrh": (215, "h"),
    "tracf": (13, "i"), "nhs": (33, "h"), "xline": (193, "i"), "ntr": (205, "i"),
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


SEG2_TYPES = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}


def seg2(traces, order="<", code=4, file=(), terminator=b"\0", **keywords):
    """A keyword has one value or a list with one for each trace, where None leaves it out."""

    def strings(entries):
        texts = [f"{k} {v}".encode() + terminator for k, v in entries.items() if v is not None]
        block = b"".join(struct.pack(order + "H", len(text) + 2) + text for text in texts)
        return block + bytes(2 + -(len(block) + 2) % 4)

    usual = {
        "SAMPLE_INTERVAL": 0.00025,
        "SOURCE_LOCATION": 0,
        "RECEIVER_LOCATION": [2 + 2 * i for i in range(len(traces))],
    }
    top, n, pointers, body = strings({"UNITS": "METERS", **dict(file)}), len(traces), [], b""
    for i, trace in enumerate(traces):
        block = strings({k: v[i] if np.ndim(v) else v for k, v in (usual | keywords).items()})
        samples = (
            _float20(trace, order)
            if code == 3
            else np.asarray(trace, order + SEG2_TYPES[code]).tobytes()
        )
        samples += bytes(-len(samples) % 4)
        pointers.append(32 + 4 * n + len(top) + len(body))
        body += struct.pack(
            order + "HHIIB19x", 0x4422, 32 + len(block), len(samples), len(trace), code
        )
        body += block + samples
    head = struct.pack(
        order + "HHHHB2sB2s18x", 0x3A55, 1, 4 * n, n, len(terminator), terminator, 1, b"\n"
    )
    return head + struct.pack(f"{order}{n}I", *pointers) + top + body


def _float20(trace, order):
    """Whole numbers, each as a one's complement mantissa and the largest power of 2 in it."""
    out = b""
    for four in np.reshape(trace, (-1, 4)).astype(int).tolist():
        powers = [min(max((v & -v).bit_length() - 1, 0), 15) for v in four]
        mantissas = [(v >> p) - (v < 0) for v, p in zip(four, powers, strict=True)]
        out += struct.pack(order + "H4h", sum(p << 4 * i for i, p in enumerate(powers)), *mantissas)
    return out
