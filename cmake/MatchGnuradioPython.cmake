# Finds a pybind11 for the interpreter that GNU Radio names, and stops if the bindings could not
# be imported beside GNU Radio's own.

# pip's isolated build hides the environment's packages, by variables that -E ignores.
if(SKBUILD)
    set(unhide -E)
endif()
execute_process(
    COMMAND ${PYTHON_EXECUTABLE} ${unhide} -c [[
import pathlib, re, sysconfig
from gnuradio.gr import gr_python, prefix
binary = pathlib.Path(gr_python.__file__).read_bytes()
abi = re.search(rb"__pybind11_internals_v\w+__", binary)
modules = pathlib.Path(gr_python.__file__).parents[2]
facts = sysconfig.get_config_var("EXT_SUFFIX"), abi[0].decode() if abi else "", prefix(), modules
print(*facts, sep=";", end="")
]]
    OUTPUT_VARIABLE facts ERROR_VARIABLE complaint RESULT_VARIABLE failed)
if(failed)
    message(FATAL_ERROR "${PYTHON_EXECUTABLE} cannot import GNU Radio. Activate the environment "
                        "that has GNU Radio, and configure a new build folder.\n${complaint}")
endif()
list(GET facts 0 OQAM_MODULE_SUFFIX)
list(GET facts 1 gnuradio_abi)
list(GET facts 2 OQAM_GNURADIO_PREFIX)
get_filename_component(OQAM_GNURADIO_PREFIX ${OQAM_GNURADIO_PREFIX} ABSOLUTE)
list(GET facts 3 gnuradio_modules)

# For /usr, GNU Radio's own guess is a folder that Debian's Python does not read.
if(NOT python_dir_given AND CMAKE_INSTALL_PREFIX STREQUAL OQAM_GNURADIO_PREFIX)
    file(RELATIVE_PATH GR_PYTHON_DIR ${CMAKE_INSTALL_PREFIX} ${gnuradio_modules})
endif()

execute_process(COMMAND ${PYTHON_EXECUTABLE} ${unhide} -m pybind11 --cmakedir
                OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
set(PYBIND11_NOPYTHON ON)
# pip brings the latest pybind11 for a standalone build, and that is not GNU Radio's.
if(SKBUILD)
    set(not_from_pip NO_PACKAGE_ROOT_PATH NO_CMAKE_PATH)
endif()
find_package(pybind11 CONFIG REQUIRED PATHS ${pybind11_hint} ${not_from_pip})

# conda-forge builds GNU Radio with no compiler in the name of the ABI, and modules must follow.
if(gnuradio_abi MATCHES "_v[0-9]+(_libstdcpp|_libcpp)?__$")
    set_property(TARGET pybind11::pybind11_headers APPEND PROPERTY INTERFACE_COMPILE_DEFINITIONS
                 PYBIND11_COMPILER_TYPE="" PYBIND11_BUILD_ABI="")
endif()

set(probe ${PROJECT_BINARY_DIR}/abi_probe)
file(WRITE ${probe}.cc "#include <pybind11/pybind11.h>\nconst char* id = PYBIND11_INTERNALS_ID;\n")
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
try_compile(compiled ${probe} ${probe}.cc LINK_LIBRARIES pybind11::pybind11_headers Python::Module
            COPY_FILE ${probe}.a OUTPUT_VARIABLE complaint)
unset(CMAKE_TRY_COMPILE_TARGET_TYPE)
if(NOT compiled)
    message(FATAL_ERROR "pybind11 ${pybind11_VERSION} does not compile here:\n${complaint}")
endif()
file(STRINGS ${probe}.a found REGEX "__pybind11_internals_v")
string(REGEX MATCH "__pybind11_internals_v[A-Za-z0-9_]+__" our_abi "${found}")
if(gnuradio_abi AND NOT our_abi STREQUAL gnuradio_abi)
    message(FATAL_ERROR
        "GNU Radio's bindings have the ABI ${gnuradio_abi}, but pybind11 ${pybind11_VERSION} in "
        "${pybind11_DIR} with ${CMAKE_CXX_COMPILER} gives ${our_abi}. Use the pybind11 and the "
        "compiler that built GNU Radio: set -Dpybind11_DIR and -DCMAKE_CXX_COMPILER.")
endif()
