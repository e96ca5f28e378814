"""The Bench page: instruments and addresses, wiring, checks and the bench's floor."""
