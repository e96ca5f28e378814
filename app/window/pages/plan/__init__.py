"""The Plan page: its fields, its DC preview, and the question before a risky bias."""
