"""Logs, SPS files and rules that place the records of a line."""
