"""Economic futures: the economy's equations, their fit to history, and scenario tables."""
