# Finds Python and any pybind11, for a build without GNU Radio.

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
set(PYTHON_EXECUTABLE ${Python_EXECUTABLE})
execute_process(
    COMMAND ${Python_EXECUTABLE} -c "import sysconfig; print(sysconfig.get_config_var('EXT_SUFFIX'))"
    OUTPUT_VARIABLE OQAM_MODULE_SUFFIX OUTPUT_STRIP_TRAILING_WHITESPACE)
if(NOT GR_PYTHON_DIR)
    set(GR_PYTHON_DIR lib/python${Python_VERSION_MAJOR}.${Python_VERSION_MINOR}/site-packages)
endif()

# The interpreter's own comes first: the system's may be too old for NumPy 2.
execute_process(COMMAND ${Python_EXECUTABLE} -m pybind11 --cmakedir
                OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
set(PYBIND11_NOPYTHON ON)
find_package(pybind11 CONFIG REQUIRED HINTS ${pybind11_hint})
