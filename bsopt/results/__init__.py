"""Result folders: claiming one, filling it and reading it back."""
