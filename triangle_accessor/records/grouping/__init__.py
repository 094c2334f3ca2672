"""Many rows to few. A source counts and sums, and decides nothing."""
