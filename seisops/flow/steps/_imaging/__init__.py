"""Steps that make a section: moveout, stacks, migration and depth."""
