site_name: adaptive-misc
site_description: "Adaptive multi-index stochastic collocation: a library, and a reproduction of its paper"
use_directory_urls: false  # so that the built site also opens from a folder
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from elsewhere
  navigation_depth: 2
extra_css: [tools/site.css]
markdown_extensions:
  - codehilite: {guess_lang: false, noclasses: true}
  - toc: {permalink: true}
hooks: [tools/site_files.py]
watch: [README.md]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# Paths start at the repository's root: see the hook.
nav:
  - Overview: README.md
  - Contents: docs/index.md
  - Tutorial:
      - From a deck to a failure probability: docs/tutorial.md
  - How-to guides:
      - Studies: docs/studies.md
      - Example studies: examples/README.md
      - The library: docs/library.md
      - Inputs, probabilities and plots: docs/answers.md
      - Levels: docs/levels.md
      - External commands: docs/commands.md
      - Running models: docs/running-models.md
      - Clusters: docs/clusters.md
      - Reproducing the paper: docs/reproducing.md
      - MULTI-F: docs/multif.md
  - Reference:
      - API: docs/api.md
      - Configuration: config/README.md
      - Input files: docs/files.md
      - The run store: docs/run-store.md
      - Result files: results/README.md
      - Gallery: results/published/README.md
      - Benchmarks: docs/benchmarks.md
  - Explanation:
      - Collocation: docs/method.md
      - Regression: docs/regression.md
      - Findings: docs/findings.md
      - Errata: docs/errata.md
      - Advection-diffusion: docs/advection-diffusion.md
      - The embedded nozzle: docs/nozzle.md
      - Architecture and contributing: docs/architecture.md
