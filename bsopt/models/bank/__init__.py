"""The bank of Júdice, Pinto and Santos: cash, loans, bonds and stocks against deposits."""
