"""Yield curves: reading their history, pricing with them, and simulating them."""
