"""Steps that scale and filter, and remove noise and multiples."""
