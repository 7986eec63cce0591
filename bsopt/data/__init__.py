"""Users' files, read into clean values and written safely."""
