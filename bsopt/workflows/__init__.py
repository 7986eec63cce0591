"""The public calls, which join models, search, analysis and report."""
