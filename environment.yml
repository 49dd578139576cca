name: xwindrose
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - cartopy
  - cfgrib
  - cftime
  - charset-normalizer
  - click
  - dask
  - h5py
  - ipywidgets
  - jupyterlab
  - matplotlib-base
  - netcdf4
  - numba
  - numpy
  - openpyxl
  - pandas
  - pyproj
  - scipy
  - statsmodels
  - xarray
  - zarr
  - pip
  - pip:
      - -e .[all]
