# SPDX-License-Identifier: GPL-3.0-or-later
# The software USRP: a module that registers type=sefdm-sim with UHD. Real radios do not need it.
pkg_check_modules(UHD QUIET IMPORTED_TARGET uhd>=4.0)
if(NOT UHD_FOUND OR NOT CMAKE_SYSTEM_NAME STREQUAL Linux)
    message(STATUS "The software USRP is left out: it needs Linux and libuhd-dev")
    return()
endif()

# The impairment kernel is compiled in, so that any UHD program can load the module by itself.
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(sefdm-sim MODULE ${sources} ${PROJECT_SOURCE_DIR}/lib/dsp/channel/impairments.cc)
sefdm_compile_by_folder(sefdm-sim)
target_include_directories(sefdm-sim PRIVATE .. ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(sefdm-sim PRIVATE PkgConfig::UHD)
target_compile_options(sefdm-sim PRIVATE -fno-math-errno -fno-trapping-math -fopenmp-simd
    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
set_target_properties(sefdm-sim PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON
                      CXX_VISIBILITY_PRESET hidden)
# Alone in its folder, because UHD loads every file under UHD_MODULE_PATH.
install(TARGETS sefdm-sim LIBRARY DESTINATION ${SEFDM_PYTHON_DIR}/radio/uhd-modules)
