"""What each source and receiver does to its traces: delays and amplitudes."""
