"""The triangle frame: its labels as arrays and back, its calendar, its views and its findings."""
