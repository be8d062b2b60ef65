# SPDX-License-Identifier: GPL-3.0-or-later
# The kernels and one program, for arm64.sh. Debian's cross compiler shares the host's headers.
cmake_minimum_required(VERSION 3.18)
project(arm64 CXX)

set(root ${PROJECT_SOURCE_DIR}/../../..)
file(GLOB_RECURSE kernels CONFIGURE_DEPENDS ${root}/lib/dsp/*.cc)
file(GLOB libraries ${LIBRARY_DIR}/libgnuradio-fft.so.* ${LIBRARY_DIR}/libfftw3f.so.3
     ${LIBRARY_DIR}/libvolk.so.*)

add_executable(packets packets.cc ${kernels})
target_include_directories(packets PRIVATE ${root}/include ${root}/lib)
target_include_directories(packets SYSTEM PRIVATE /usr/include/eigen3)
target_compile_definitions(packets PRIVATE SPDLOG_FMT_EXTERNAL SPDLOG_COMPILED_LIB)
# As in lib/CMakeLists.txt, and without notes on what changed in GCC 10.
target_compile_options(packets PRIVATE -std=gnu++17 -O3 -Wall -Wextra -Werror -fno-math-errno
    -fno-trapping-math -fopenmp-simd -fcx-limited-range -Wno-psabi)
target_link_libraries(packets PRIVATE ${libraries})
