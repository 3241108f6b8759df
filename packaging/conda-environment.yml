# GNU Radio as radioconda has it, with what gr-oqam needs to build and to run its tests.
channels: [conda-forge]
dependencies:
  - gnuradio-core=3.10
  - gnuradio-grc
  - gnuradio-qtgui
  # Later builds of qwt use Qt 6, which aborts beside the Qt 5 of GNU Radio 3.10.
  - qwt=6.3.0=*_0
  - numpy>=2
  - scipy
  - matplotlib-base
  - threadpoolctl
  - tqdm
  - cloudpickle
  - tomli
  - soapysdr
  - cmake
  - cxx-compiler
  - fftw
  - libboost-devel
  - ninja
  - pkg-config
  - pybind11
  - distributed
  - hypothesis
  - pytest
  - pytest-xdist
  # conda-forge has no zfec.
  - pip
  - pip: [zfec]
