"""Picks, mutes, statics and wavelets as text."""
