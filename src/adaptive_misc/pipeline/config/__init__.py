"""Typed settings: their building blocks, and how YAML becomes them."""
