"""Duration matching: two bonds must follow a liability whose duration wanders."""
