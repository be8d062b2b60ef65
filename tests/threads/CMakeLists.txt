# SPDX-License-Identifier: GPL-3.0-or-later
# The kernels and one program, under ThreadSanitizer. .ci/races builds and runs it.
file(GLOB_RECURSE kernels CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/lib/dsp/*.cc)
list(FILTER kernels EXCLUDE REGEX /lib/dsp/sim/)
add_executable(races ${CMAKE_CURRENT_SOURCE_DIR}/races.cc ${kernels})
sefdm_compile_by_folder(races)
target_include_directories(races PRIVATE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(races PRIVATE gnuradio::gnuradio-fft Volk::volk PkgConfig::FFTW
                      PkgConfig::HIGHWAY)
# One instruction set is enough. The loader would also choose among a function's clones before the
# sanitizer has started, and crash.
target_compile_options(races PRIVATE -fsanitize=thread -Og -g1 -fopenmp-simd -w
                       -DHWY_COMPILE_ONLY_STATIC "-Dtarget_clones(...)=")
target_link_options(races PRIVATE -fsanitize=thread)
