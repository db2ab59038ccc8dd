# The dependencies of pyproject.toml for conda users. A test keeps the two in step.
name: eigenstep
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - matplotlib>=3.10
  - numpy>=2.2
  - openpyxl>=3.1
  - pandas>=2.2
  - pyarrow>=18
  - pydantic>=2.10
  - pyyaml>=6
  - rocrate>=0.14
  - scipy>=1.16
  - snakemake>=9.27,<10
