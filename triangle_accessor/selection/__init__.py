"""What a user passes beside a triangle: the options, patterns, peers, premium and other results, matched by label."""
