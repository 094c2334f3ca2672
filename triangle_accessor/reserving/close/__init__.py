"""The booked reserve: weights, cash flows and the roll-forward."""
