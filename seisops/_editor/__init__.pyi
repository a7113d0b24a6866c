# Offered to the rest of the project only: these names are not public.
from .editor import NO_DISPLAY as NO_DISPLAY
from .editor import VelocityEditor as VelocityEditor
from .window import can_interact as can_interact
