"""The former name of the source of a single file."""


class TraceFile:
    """No source is one of these: see `FileSource.sample_format`."""
