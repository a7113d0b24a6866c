"""Files of any format: pipes, whole-or-nothing outputs, and what may be replaced."""
