"""What takes a line through steps, in passes and batches."""
