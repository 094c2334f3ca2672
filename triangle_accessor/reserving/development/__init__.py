"""How claims develop: link ratios, averages, factors, the pattern and adjusted triangles."""
