"""Finding the return and risk front of a family of policies. No model is known here by name."""
