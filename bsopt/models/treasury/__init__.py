"""A retail bank's treasury: monthly bonds, funding and swaps under six constraints."""
