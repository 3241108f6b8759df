# One copy of the inner loops per instruction set. kernel/simd/dispatch.cc picks one at run time.
function(add_instruction_set name bytes)
    add_library(oqam-${name} OBJECT kernel/simd/loops.cc)
    target_compile_definitions(oqam-${name} PRIVATE OQAM_SET=${name} OQAM_VECTOR_BYTES=${bytes})
    # GCC's induction variable pass adds a subtraction for each row that the filters read.
    target_compile_options(oqam-${name} PRIVATE -ffp-contract=fast -fno-math-errno
                           $<$<CXX_COMPILER_ID:GNU>:-fno-ivopts> ${ARGN})
    target_sources(oqam-core PRIVATE $<TARGET_OBJECTS:oqam-${name}>)
endfunction()

# Static, so that the Python module needs no library of ours on the loader's path.
file(GLOB sources CONFIGURE_DEPENDS kernel/*.cc kernel/link/*.cc blocks/*.cc)
add_library(oqam-core STATIC ${sources} kernel/simd/dispatch.cc)
target_include_directories(oqam-core PUBLIC ${PROJECT_SOURCE_DIR}/include .)
target_link_libraries(oqam-core PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-fft
                      fftw3f::fftw3f)
target_compile_options(oqam-core PRIVATE -fno-math-errno -fno-trapping-math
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

if(NOT OQAM_CXX_LIBRARY)
    return()
endif()

add_library(gnuradio-oqam SHARED $<TARGET_OBJECTS:oqam-core>)
target_link_libraries(gnuradio-oqam PUBLIC gnuradio::gnuradio-runtime PRIVATE oqam-core)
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
