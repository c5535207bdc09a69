"""The same predictor under another distribution of its inputs: changed, fixed, correlated or calibrated."""
