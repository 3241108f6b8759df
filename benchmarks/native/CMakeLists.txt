# Also an example of a program outside the project that links to the installed library.
cmake_minimum_required(VERSION 3.18)
project(oqam-benchmarks CXX C)
set(CMAKE_BUILD_TYPE Release)
find_package(gnuradio-oqam REQUIRED)

add_library(timed MODULE timed.cc)
target_compile_options(timed PRIVATE -Wall -Wextra -Werror)
target_link_libraries(timed PRIVATE gnuradio::gnuradio-oqam liquid fftw3f)
