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
  - Reproduce the paper:
      - Reproducing: docs/reproducing.md
      - Findings: docs/findings.md
      - Gallery: results/published/README.md
      - MULTI-F: docs/multif.md
  - Connect my solver:
      - Tutorial: docs/tutorial.md
      - Studies: docs/studies.md
      - Example studies: examples/README.md
      - External commands: docs/commands.md
      - The library: docs/library.md
      - Meshes and time steps: docs/levels.md
      - Running models: docs/running-models.md
      - The run store: docs/run-store.md
  - Get answers:
      - How far can I trust this?: docs/trust.md
      - How likely is failure?: docs/reliability.md
      - What if the inputs change?: docs/other-inputs.md
      - Fit it to measurements: docs/calibration.md
      - Plots: docs/plots.md
  - Run it on a cluster:
      - Clusters: docs/clusters.md
  - Methods:
      - Collocation: docs/method.md
      - Regression: docs/regression.md
      - Benchmarks: docs/benchmarks.md
      - Errata: docs/errata.md
      - Advection-diffusion: docs/advection-diffusion.md
      - The embedded nozzle: docs/nozzle.md
  - Reference:
      - Glossary: docs/glossary.md
      - API: docs/api.md
      - Configuration: config/README.md
      - Input files: docs/files.md
      - Result files: results/README.md
      - Upgrading: docs/upgrading.md
      - Architecture and contributing: docs/architecture.md
