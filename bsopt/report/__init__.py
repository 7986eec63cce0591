"""Figures and the HTML page. No model is known here by name."""
