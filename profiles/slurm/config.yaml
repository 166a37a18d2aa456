# snakemake --profile profiles/slurm
# Add your site's account and partition: --default-resources slurm_account=... slurm_partition=...
executor: slurm
jobs: 50
cores: 16  # the most that one job, or one group of jobs, takes
retries: 2  # each asks for twice the memory and time
latency-wait: 30
slurm-init-seconds-before-status-checks: 10

# A solve is a job of its own. The small steps before it are one job, and so are those after it.
groups:
  sample_grid: prepare
  assemble: prepare
  project: analyse
  density: analyse
  thermal_average: analyse
  thermodynamics: analyse
  structure: analyse
  coherence: analyse
  plot_case: analyse
  plot_thermal: analyse
  plot_particles: analyse
  plot_coherence: analyse
  evolve: move
  plot_motion: move
  gather_scan: gather
  gather_rows: gather
  scan_matrix_elements: gather
  plot_scan: gather
  plot_scan_transitions: gather
  plot_scan_operator: gather
group-components:
  analyse: 8
