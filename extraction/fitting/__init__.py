"""The toolkit's step-by-step extraction, and the likelihood fit that fine-tunes it."""
