"""The steps that the paper and studies share."""
