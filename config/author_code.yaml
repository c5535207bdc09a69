# The advection-diffusion problem as the first author's code has it. docs/errata.md lists the differences.

results: results/author_code

advection_diffusion:
  variant: author_code
  max_work:
    mlc: [10, 30, 200]  # on this model the last build has not levelled off by work 100
