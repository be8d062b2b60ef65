# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB_RECURSE sources CONFIGURE_DEPENDS dsp/*.cc blocks/*.cc)
add_library(gnuradio-sefdm SHARED ${sources})
sefdm_compile_by_folder(gnuradio-sefdm)
target_include_directories(gnuradio-sefdm PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-sefdm
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fft Volk::volk PkgConfig::FFTW PkgConfig::HIGHWAY)
target_compile_features(gnuradio-sefdm PUBLIC cxx_std_17)
# Without limited range, every complex product is a library call that checks for infinities.
target_compile_options(gnuradio-sefdm PRIVATE -fno-math-errno -fno-trapping-math -fopenmp-simd
    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range -fno-semantic-interposition>)
install(TARGETS gnuradio-sefdm EXPORT sefdm LIBRARY DESTINATION ${SEFDM_LIBRARY_DIR})

if(NOT SKBUILD)
    set_target_properties(gnuradio-sefdm PROPERTIES VERSION ${PROJECT_VERSION}
                          SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
    set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-sefdm)
    install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ TYPE INCLUDE)
    install(EXPORT sefdm NAMESPACE gnuradio:: FILE gnuradio-sefdmTargets.cmake
            DESTINATION ${package_dir})
    install(FILES ${PROJECT_SOURCE_DIR}/cmake/gnuradio-sefdmConfig.cmake.in
            RENAME gnuradio-sefdmConfig.cmake DESTINATION ${package_dir})
    include(CMakePackageConfigHelpers)
    set(version_file ${CMAKE_CURRENT_BINARY_DIR}/gnuradio-sefdmConfigVersion.cmake)
    write_basic_package_version_file(${version_file} COMPATIBILITY AnyNewerVersion)
    install(FILES ${version_file} DESTINATION ${package_dir})
endif()

add_subdirectory(uhd)
