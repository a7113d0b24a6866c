"""Steps that place, choose, mend and mute traces."""
