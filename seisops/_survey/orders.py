"""The orders in which a line can be read, such as by shot or by CMP."""

_HEADERS = {
    "shot": ("fldr", "ep"),
    "cmp": ("cdp",),
    "receiver": ("sx", "sy", "gx", "gy", "cdp", "offset"),
    "source": ("sx", "sy", "gx", "gy", "cdp", "offset", "fldr", "ep"),
    "section": (),
}
NAMED_ORDERS = ("trace", "line", "offset", *_HEADERS)


def headers_behind(by: str) -> tuple[str, ...]:
    """The headers that decide which gather a trace is in."""
    return _HEADERS.get(by, (by,))


def is_gather(by: str | None) -> bool:
    """Whether an order groups traces by a header."""
    return by not in (None, "trace", "section", "line")


def noun(by: str) -> str:
    """What a gather is called in messages."""
    return {"cmp": "CMP", "cdp": "CMP", "fldr": "shot"}.get(by, by) if is_gather(by) else "trace"
