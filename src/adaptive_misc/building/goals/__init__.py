"""Purposes of a build other than overall accuracy."""
