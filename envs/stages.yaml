# What a job needs, for `--software-deployment-method conda`. It runs the scheduler's own costrule.
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - highspy>=1.11
  - jinja2>=3.1
  - lightgbm>=4.6
  - matplotlib-base>=3.10
  - numpy>=2.1
  - pandas>=2.2.3
  - pyarrow>=19.0.1
  - pydantic>=2.11
  - pyreadstat>=1.3
  - python-calamine>=0.5
  - python-dateutil>=2.9
  - pyyaml>=6.0.1
  - scikit-learn>=1.7
  - scipy>=1.15.2
  - threadpoolctl>=3.5
variables:
  COSTRULE_PYTHON: python
