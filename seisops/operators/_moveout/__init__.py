"""Operators that follow events across offset: moveout, stacks and Radon transforms."""
