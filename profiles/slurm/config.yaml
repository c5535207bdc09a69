# snakemake --profile profiles/slurm: the rules run as Slurm jobs. See docs/clusters.md.

executor: slurm
jobs: 50
# The most cores that one job may ask for. A study's `workers` is cut down to it.
cores: 8
# Seconds for a file that a node wrote to show on a shared file system.
latency-wait: 60

# Minutes and MB. Add slurm_partition and slurm_account here if your cluster has no defaults.
default-resources:
  runtime: 10
  mem_mb: 1000

# The rules that run models. A build that meets its limit goes on from its store when it is started again.
# Those that run the nozzle ask for what its backend needs (docs/multif.md); list one here to change that.
set-resources:
  advection_grid: &paper {runtime: 120, mem_mb: 4000}
  advection_reference: *paper
  advection_validation: *paper
  advection_pool: *paper
  advection_build: *paper
  advection_variations: *paper
  nozzle_flow: *paper
  beyond_advection_build: *paper
  beyond_validation: *paper
  beyond_advection_limit: *paper
  build_study: &study {runtime: 1440, mem_mb: 4000}
  validate_study: *study

# The other rules take seconds, less than a wait in the queue, so they share jobs.
groups:
  tensor_product_approx: paper
  tensor_product_spaces: paper
  misc_discrepancies: paper
  misc_parts: paper
  adaptive_steps: paper
  sparse_grid_growth: paper
  advection_grid_errors: paper
  work_vs_error: paper
  advection_curves: paper
  advection_pool_errors: paper
  advection_savings: paper
  advection_plotted_curves: paper
  advection_convergence: paper
  advection_cost_profile_1: paper
  advection_cost_profile_2: paper
  advection_energies: paper
  nozzle_components: paper
  nozzle_meshes: paper
  wall_layers: paper
  nozzle_inputs: paper
  nozzle_curves: paper
  nozzle_pool_errors: paper
  nozzle_convergence: paper
  nozzle_cost_profile: paper
  nozzle_samples: paper
  nozzle_densities: paper
  nozzle_sobol: paper
  multif_check_numbers: paper
  multif_check: paper
  method_claims: paper
  advection_claims: paper
  nozzle_claims: paper
  claims: paper
  provenance: paper
  advection_provenance: paper
  page: paper
  beyond_advection_curves: beyond
  beyond_open_ended_curves: beyond
  beyond_nozzle_curves: beyond
  beyond_numbers: beyond
  beyond_limits: beyond
  beyond: beyond

# Unconnected parts of the paper share a job too.
group-components:
  paper: 100
