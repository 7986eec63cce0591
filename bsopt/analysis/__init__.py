"""What fronts and traces show. No model is known here by name."""
