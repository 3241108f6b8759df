# Built by scripts/virtual-radio, and never installed: it takes the names of real drivers.
cmake_minimum_required(VERSION 3.16)
project(virtual-radio CXX)
find_package(PkgConfig REQUIRED)
pkg_check_modules(SoapySDR REQUIRED IMPORTED_TARGET SoapySDR>=0.8)

add_library(virtual-radio MODULE device.cc)
target_compile_features(virtual-radio PRIVATE cxx_std_20)
target_compile_options(virtual-radio PRIVATE -O2 -ftree-vectorize -fcx-limited-range -fno-math-errno -Wall -Wextra -Werror)
target_link_libraries(virtual-radio PRIVATE PkgConfig::SoapySDR)
set_target_properties(virtual-radio PROPERTIES LIBRARY_OUTPUT_DIRECTORY modules)
