"""What the Snakemake workflow is made of: its config, and the steps that its rules call."""
