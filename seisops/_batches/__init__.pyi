# Offered to the rest of the project only: these names are not public.
from .dividing import batches as batches
from .dividing import section_parts as section_parts
from .dividing import split_rows as split_rows
from .executors import map_batches as map_batches
from .executors import run_tasks as run_tasks
from .executors import running_on as running_on
from .executors import stop_if_abandoned as stop_if_abandoned
