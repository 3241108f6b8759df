# One copy of the inner loops per instruction set. kernel/simd/dispatch.cc picks one at run time.
function(add_instruction_set name bytes)
    add_library(oqam-${name} OBJECT kernel/simd/loops.cc)
    target_compile_definitions(oqam-${name} PRIVATE OQAM_SET=${name} OQAM_VECTOR_BYTES=${bytes})
    # GCC's induction variable pass adds a subtraction for each row that the filters read.
    target_compile_options(oqam-${name} PRIVATE -ffp-contract=fast -fno-math-errno
                           $<$<CXX_COMPILER_ID:GNU>:-fno-ivopts> ${ARGN})
    target_sources(oqam-kernels PRIVATE $<TARGET_OBJECTS:oqam-${name}>)
endfunction()

find_package(Threads REQUIRED)

# Before the kernels, as it takes longer than any of theirs.
if(OQAM_BLOCKS)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS blocks/*.cc)
    add_library(oqam-blocks OBJECT ${sources})
    # As one unit, GNU Radio's headers and its logger's templates are compiled once.
    set_target_properties(oqam-blocks PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    target_link_libraries(oqam-blocks PUBLIC oqam-kernels gnuradio::gnuradio-runtime
                          gnuradio::gnuradio-fft)
endif()

# Static, so that the Python modules need no library of ours on the loader's path.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS kernel/*.cc)
list(FILTER sources EXCLUDE REGEX "simd/loops.cc$")
add_library(oqam-kernels STATIC ${sources})
# Each folder is one unit, so that its files share the work on headers and templates.
set_target_properties(oqam-kernels PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(source ${sources})
    get_filename_component(folder ${source} DIRECTORY)
    get_filename_component(folder ${folder} NAME)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
endforeach()
target_include_directories(oqam-kernels PUBLIC ${PROJECT_SOURCE_DIR}/include .)
target_precompile_headers(oqam-kernels PRIVATE <algorithm> <complex> <deque> <functional> <future>
                          <memory> <numeric> <optional> <stdexcept> <string> <vector>)
target_link_libraries(oqam-kernels PUBLIC oqam-fftw Threads::Threads ${CMAKE_DL_LIBS})
target_compile_options(oqam-kernels PRIVATE -fno-math-errno -fno-trapping-math
                       $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    add_instruction_set(sse2 16)
    add_instruction_set(avx2 32 -mavx2 -mfma)
    add_instruction_set(avx512 64 -mavx512bw -mavx512dq -mavx512vl -mfma)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
    add_instruction_set(neon 16)
else()
    add_instruction_set(generic 16)
endif()

if(NOT OQAM_BLOCKS OR NOT OQAM_CXX_LIBRARY)
    return()
endif()

add_library(gnuradio-oqam SHARED $<TARGET_OBJECTS:oqam-kernels>)
target_link_libraries(gnuradio-oqam PUBLIC gnuradio::gnuradio-runtime PRIVATE oqam-blocks)
target_include_directories(gnuradio-oqam INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(gnuradio-oqam INTERFACE cxx_std_17)
set_target_properties(gnuradio-oqam PROPERTIES VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR})

include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-oqam)
write_basic_package_version_file(gnuradio-oqamConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS gnuradio-oqam EXPORT gnuradio-oqamTargets)
install(EXPORT gnuradio-oqamTargets NAMESPACE gnuradio:: DESTINATION ${package_folder})
install(FILES ${PROJECT_SOURCE_DIR}/cmake/gnuradio-oqamConfig.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/gnuradio-oqamConfigVersion.cmake
        DESTINATION ${package_folder})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ TYPE INCLUDE)
