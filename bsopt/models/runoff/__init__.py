"""A closed book of liabilities, paid off from bonds, stocks and cash."""
