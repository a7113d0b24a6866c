"""Steps that work by station: statics and balancing."""
