# Offered to the rest of the project only: these names are not public.
from .bad_traces import Evidence as Evidence
from .bad_traces import examine_shot as examine_shot
from .bad_traces import judge_traces as judge_traces
from .band import reflection_share as reflection_share
from .band import signal_band as signal_band
from .decay import decay_power as decay_power
from .decay import has_silences as has_silences
from .first_arrivals import first_break as first_break
from .first_arrivals import first_break_trend as first_break_trend
from .hum import mains_hum as mains_hum
from .period import balanced_period as balanced_period
from .period import dominant_period as dominant_period
from .period import period_of_spectrum as period_of_spectrum
from .sea_floor import SEA_FLOOR_PLACES as SEA_FLOOR_PLACES
from .sea_floor import SeaFloor as SeaFloor
from .sea_floor import find_sea_floor as find_sea_floor
from .sea_floor import near_gathers as near_gathers
