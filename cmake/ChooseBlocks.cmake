# Sets OQAM_BLOCKS. Under pip it follows whether the environment has GNU Radio, because an extra
# such as [standalone] cannot tell the build anything.

set(has_gnuradio ON)
if(SKBUILD)
    # pip's isolated build hides the environment's packages, by variables that -E ignores.
    execute_process(COMMAND ${Python_EXECUTABLE} -E -c
                    "import importlib.util as u, sys; sys.exit(not u.find_spec('gnuradio.gr'))"
                    RESULT_VARIABLE missing OUTPUT_QUIET ERROR_QUIET)
    if(missing)
        set(has_gnuradio OFF)
        message(STATUS "${Python_EXECUTABLE} has no GNU Radio, so the blocks are left out")
    endif()
endif()
option(OQAM_BLOCKS "Build the GNU Radio blocks" ${has_gnuradio})
