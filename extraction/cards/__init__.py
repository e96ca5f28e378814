"""Model cards: written for a simulator, or into a copy of the user's own."""
