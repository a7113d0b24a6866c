"""Recipes that find an airgun's signature."""
