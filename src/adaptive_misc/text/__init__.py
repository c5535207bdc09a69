"""The one reader of text: its encoding, its numbers, and the tables among its lines."""

from adaptive_misc.text.decoding import read_text

__all__ = ["read_text"]
