# The target oqam-fftw: single precision, with the library that holds the planner's thread count.

find_path(OQAM_FFTW_INCLUDE fftw3.h HINTS ${OQAM_GNURADIO_PREFIX}/include $ENV{CONDA_PREFIX}/include)
foreach(name fftw3f fftw3f_threads)
    find_library(OQAM_${name} ${name} HINTS ${OQAM_GNURADIO_PREFIX}/lib $ENV{CONDA_PREFIX}/lib)
endforeach()
if(NOT OQAM_FFTW_INCLUDE OR NOT OQAM_fftw3f OR NOT OQAM_fftw3f_threads)
    message(FATAL_ERROR "gr-oqam needs FFTW 3 in single precision, with its headers. "
                        "Install libfftw3-dev (Debian) or fftw (conda), or add its prefix to "
                        "CMAKE_PREFIX_PATH.")
endif()
find_package(Threads REQUIRED)
add_library(oqam-fftw INTERFACE)
target_include_directories(oqam-fftw SYSTEM INTERFACE ${OQAM_FFTW_INCLUDE})
target_link_libraries(oqam-fftw INTERFACE ${OQAM_fftw3f_threads} ${OQAM_fftw3f} Threads::Threads)
# pip gives no other way to find a library outside the loader's own folders.
if(SKBUILD)
    set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)
endif()
