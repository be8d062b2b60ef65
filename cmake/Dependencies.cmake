# SPDX-License-Identifier: GPL-3.0-or-later

# The vector loops use __builtin_shufflevector.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 12)
    message(FATAL_ERROR "gr-sefdm needs GCC 12 or later, and ${CMAKE_CXX_COMPILER} is "
                        "${CMAKE_CXX_COMPILER_VERSION}. Name a newer one in CXX.")
endif()

# GNU Radio imports in one interpreter only, which need not be the first python3 on PATH.
if(SKBUILD)
    set(PYTHON_EXECUTABLE ${Python_EXECUTABLE} CACHE FILEPATH "Python interpreter" FORCE)
    # pip isolates a build with a PYTHONPATH that hides the system's packages, GNU Radio included.
    if("$ENV{PYTHONPATH}" MATCHES "pip-build-env")
        unset(ENV{PYTHONPATH})
    endif()
endif()
foreach(candidate ${PYTHON_EXECUTABLE} python3 /usr/bin/python3)
    execute_process(COMMAND ${candidate} -c "import gnuradio.gr, sys; print(sys.executable)"
                    OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    if(found)
        break()
    endif()
endforeach()
if(NOT found)
    message(FATAL_ERROR "No Python here imports gnuradio. Install GNU Radio 3.10, or name its "
                        "interpreter with -DPYTHON_EXECUTABLE.")
endif()
if(NOT PYTHON_EXECUTABLE)
    set(PYTHON_EXECUTABLE ${found} CACHE FILEPATH "Python interpreter")
endif()

# Where there are two, as with conda, build against the GNU Radio that this interpreter imports.
execute_process(COMMAND ${found} -c "from gnuradio import gr; print(gr.prefix())"
                OUTPUT_VARIABLE imported_prefix OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft HINTS ${imported_prefix})
find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f)
pkg_check_modules(HIGHWAY REQUIRED IMPORTED_TARGET libhwy>=1.0.3)
