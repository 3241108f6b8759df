set(package ${GR_PYTHON_DIR}/gnuradio/oqam)

function(add_python_module name destination library)
    add_library(${name} MODULE ${ARGN})
    target_link_libraries(${name} PRIVATE ${library} pybind11::pybind11_headers Python::Module)
    target_compile_definitions(${name} PRIVATE OQAM_VERSION="${PROJECT_VERSION}")
    # The glue is not hot, and compiles in half the time this way.
    target_compile_options(${name} PRIVATE $<$<CONFIG:Release>:-O1>)
    # As one unit, pybind11's templates are compiled once.
    set_target_properties(${name} PROPERTIES PREFIX "" SUFFIX ${OQAM_MODULE_SUFFIX} UNITY_BUILD ON
                          UNITY_BUILD_BATCH_SIZE 0)
    install(TARGETS ${name} DESTINATION ${destination})
endfunction()

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
add_python_module(_native ${package} oqam-kernels ${sources})
if(OQAM_BLOCKS)
    file(GLOB sources CONFIGURE_DEPENDS bindings/blocks/*.cc)
    add_python_module(native ${package}/_blocks oqam-blocks ${sources})
endif()

install(DIRECTORY ./ DESTINATION ${package} FILES_MATCHING PATTERN *.py PATTERN *.pyi PATTERN *.toml
        PATTERN py.typed PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)

if(SKBUILD)
    set(interpreter python) # pip writes the real one
else()
    set(interpreter ${PYTHON_EXECUTABLE})
    get_filename_component(modules ${GR_PYTHON_DIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    file(RELATIVE_PATH python_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${modules})
endif()
configure_file(gr_oqam.in gr_oqam @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/gr_oqam TYPE BIN)
