# Snakemake reads this profile by itself.

# A job that was interrupted runs again. Model runs that it had finished come from the store.
rerun-incomplete: true
# The jobs are many and short, and the default scheduler starts a solver for each choice.
scheduler: greedy

__use_yte__: true
__definitions__:
  # The workflow catalog reads this with a Snakemake that lacks the package.
  - |
    import importlib.util
    if importlib.util.find_spec("adaptive_misc"):
        from adaptive_misc.pipeline.config.command_line import refuse_other_encodings
        refuse_other_encodings()
