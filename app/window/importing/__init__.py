"""Bringing files in through a preview, and writing the open sweep out."""
