# From the checkout's root:
#   conda env create --file envs/environment.yaml
#   conda activate costrule
name: costrule
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - click>=8.2
  - highspy>=1.11
  - jinja2>=3.1
  - lightgbm>=4.6
  - matplotlib-base>=3.10
  - numpy>=2.1
  - pandas>=2.2.3
  - pyarrow>=19.0.1
  - pydantic>=2.11
  - pygments>=2.18
  - pyreadstat>=1.3
  - python-calamine>=0.5
  - python-dateutil>=2.9
  - pyyaml>=6.0.1
  - scikit-learn>=1.7
  - scipy>=1.15.2
  - sqlglot>=27
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - xlsxwriter>=3.2
  - pip
  - pip:
      - --editable ..  # And Snakemake with it.
