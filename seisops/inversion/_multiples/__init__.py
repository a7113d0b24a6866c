"""Recipes that remove multiples."""
