"""Flows as TOML files."""
