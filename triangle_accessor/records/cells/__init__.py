"""A reading applied: good rows to a triangle frame. Nothing here decides."""
