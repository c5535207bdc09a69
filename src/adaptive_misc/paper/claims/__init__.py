"""The claims of the paper, each judged from the result files by a stated criterion."""
