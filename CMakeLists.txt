cmake_minimum_required(VERSION 3.18)
project(gr-oqam VERSION 1.2.0 LANGUAGES CXX C
        DESCRIPTION "OFDM/OQAM (FBMC) for GNU Radio")

option(OQAM_WERROR "Treat compiler warnings as errors" OFF)
option(OQAM_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
option(OQAM_CXX_LIBRARY "Build and install the library and headers for C++ programs" ON)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
list(APPEND CMAKE_MODULE_PATH ${PROJECT_SOURCE_DIR}/cmake)

if(SKBUILD)
    # A wheel holds the Python package, and its data lands under the environment's prefix.
    set(GR_PYTHON_DIR .)
    set(CMAKE_INSTALL_BINDIR ${SKBUILD_SCRIPTS_DIR})
    set(CMAKE_INSTALL_DATAROOTDIR ${SKBUILD_DATA_DIR}/share)
    set(OQAM_CXX_LIBRARY OFF)
endif()
include(GNUInstallDirs)
include(ChooseBlocks)
if(OQAM_BLOCKS)
    set(python_dir_given ${GR_PYTHON_DIR})
    set(ENABLE_TESTING OFF CACHE BOOL "GNU Radio's C++ test framework, which is not used here")
    find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)
    include(MatchGnuradioPython)
else()
    include(StandalonePython)
endif()
include(Fftw)

add_compile_options(-Wall -Wextra $<$<BOOL:${OQAM_WERROR}>:-Werror>)
if(OQAM_SANITIZE)
    add_compile_options(-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
                        -D_GLIBCXX_ASSERTIONS)
    add_link_options(-fsanitize=address,undefined)
endif()

# Ninja starts targets in this order. The longest come first, so that no core idles at the end.
add_subdirectory(python/oqam)
add_subdirectory(lib)
if(NOT OQAM_BLOCKS)
    return()
endif()

install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATAROOTDIR}/gnuradio/grc/blocks FILES_MATCHING PATTERN *.yml)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATAROOTDIR}/gnuradio/examples/oqam
        FILES_MATCHING PATTERN *.grc PATTERN *.py PATTERN *.toml PATTERN __pycache__ EXCLUDE)

if(NOT SKBUILD)
    install(FILES LICENSE TYPE DOC RENAME copyright)
    configure_file(cmake/install_advice.cmake.in install_advice.cmake @ONLY)
    install(SCRIPT ${PROJECT_BINARY_DIR}/install_advice.cmake)
    add_custom_target(uninstall ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake)
    include(DebianPackage)
endif()
