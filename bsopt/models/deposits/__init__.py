"""Non-maturing deposits: which maturities should back them, month after month?"""
