# Also an example of a program outside the project that links to the installed library.
cmake_minimum_required(VERSION 3.18)
project(oqam-benchmarks CXX C)
set(CMAKE_BUILD_TYPE Release)
find_package(gnuradio-oqam REQUIRED)

add_library(timed MODULE timed.cc)
target_compile_options(timed PRIVATE -Wall -Wextra -Werror)
target_link_libraries(timed PRIVATE gnuradio::gnuradio-oqam liquid fftw3f)

# The decoders are private, so these come from the checkout and its build.
find_package(Gnuradio REQUIRED COMPONENTS blocks fec)
add_library(decoders MODULE decoders.cc)
target_compile_options(decoders PRIVATE -Wall -Wextra -Werror)
target_include_directories(decoders PRIVATE ../../include ../../lib)
target_link_libraries(decoders PRIVATE ${OQAM_KERNELS} gnuradio::gnuradio-fec)
