# For conda users: `conda env create -f environment.yml`, and in it `pip install --no-deps .`
name: itnumm
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - jsonschema>=4.18
  - llvmlite>=0.44
  - loky>=3.5
  - matplotlib-base>=3.9  # `matplotlib` would bring Qt along
  - numba>=0.61
  - numpy>=2.1
  - pandas>=2.2
  - pillow>=10
  - pint>=0.25
  - psutil>=5.9
  - pygments>=2.15
  - pyyaml>=6
  - scipy>=1.17
  - threadpoolctl>=3.7
  - tqdm>=4.66
  - zarr>=3.1
  - immutables  # Snakemake needs it, and from Python 3.14 on pip would have to compile it
  - pip
  - pip:
      - snakemake>=9.27,<10  # conda-forge does not have it
