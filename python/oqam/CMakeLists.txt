file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
add_library(_native MODULE ${sources})
target_link_libraries(_native PRIVATE oqam-core pybind11::pybind11_headers Python::Module)
target_compile_definitions(_native PRIVATE OQAM_VERSION="${PROJECT_VERSION}")
# The glue is not hot, and compiles in half the time this way.
target_compile_options(_native PRIVATE $<$<CONFIG:Release>:-O1>)
set_target_properties(_native PROPERTIES PREFIX "" SUFFIX ${OQAM_MODULE_SUFFIX})

set(package ${GR_PYTHON_DIR}/gnuradio/oqam)
install(TARGETS _native DESTINATION ${package})
install(DIRECTORY ./ DESTINATION ${package} FILES_MATCHING PATTERN *.py PATTERN *.pyi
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
