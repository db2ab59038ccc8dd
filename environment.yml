# The dependencies of pyproject.toml and of its extra `sbml`, for conda users. A test keeps the two in step.
name: eigenstep
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - llvmlite>=0.44
  - matplotlib>=3.10.7
  - mpmath>=1.3
  - numba>=0.61.2
  - numpy>=2.2
  - openpyxl>=3.1.3
  - pandas>=2.2.3
  - psutil>=6
  - pyarrow>=20
  - pydantic>=2.11
  - python-libsbml>=5.20.4
  - pyyaml>=6.0.2
  - rocrate>=0.16
  - scipy>=1.16
  - snakemake>=9.27,<10
  - tqdm>=4.66.3
