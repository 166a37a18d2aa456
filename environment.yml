# For conda users: `conda env create -f environment.yml`, and in it `pip install --no-deps .`
name: itnumm
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - fonttools>=4.22
  - jsonschema>=4.18
  - llvmlite>=0.44
  - matplotlib>=3.9
  - numba>=0.61
  - numpy>=2.1
  - pandas>=2.2
  - pillow>=10
  - pint>=0.25
  - psutil>=5.9
  - pyyaml>=6
  - scipy>=1.17
  - snakemake>=9.27,<10
  - threadpoolctl>=3.5
  - zarr>=3.1
  - pip
