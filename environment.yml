# The Python interface and the commands that need no ROS, with the FEniCS project's own DOLFINx:
#   conda env create -f environment.yml && conda activate harmonic-clbf
name: harmonic-clbf
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.10
  - fenics-dolfinx>=0.9
  - matplotlib-base>=3.5
  - numba>=0.55
  - numpy>=1.21
  - pillow>=9.0
  - pyyaml>=5.4
  - rosbags>=0.11
  - scipy>=1.8
  - tqdm>=4.57
  - pip
  - pip:
      - .
