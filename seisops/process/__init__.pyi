from ._process import Processed as Processed
from ._process import process_line as process_line
from ._verdict import UnsupportedError as UnsupportedError
