"""A study: all the settings of one piece of work, from files and overrides."""
