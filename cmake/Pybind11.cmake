# SPDX-License-Identifier: GPL-3.0-or-later
# Finds the pybind11 that GNU Radio was built with. Any other, such as PyPI's, builds a module that
# cannot see GNU Radio's base classes at import.
#
# A packaged GNU Radio, from apt or conda, has it in its own prefix. One built from source has
# usually taken the system's, which is tried second. -Dpybind11_DIR overrides both.
get_filename_component(gnuradio_package "${Gnuradio_DIR}" REALPATH)
string(REGEX REPLACE "/lib(32|64)?(/[^/]+-linux-[^/]+)?/cmake/gnuradio$" "" gnuradio_prefix
       "${gnuradio_package}")
find_package(pybind11 CONFIG REQUIRED HINTS "${gnuradio_prefix}"
             NO_CMAKE_PATH NO_CMAKE_ENVIRONMENT_PATH NO_SYSTEM_ENVIRONMENT_PATH)

execute_process(COMMAND "${gnuradio_prefix}/bin/gnuradio-config-info" --pybind
                OUTPUT_VARIABLE gnuradio_pybind11 OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(gnuradio_pybind11 MATCHES "^[0-9]+\\.[0-9]+")
    if(NOT CMAKE_MATCH_0 STREQUAL "${pybind11_VERSION_MAJOR}.${pybind11_VERSION_MINOR}")
        message(WARNING "GNU Radio was built with pybind11 ${gnuradio_pybind11}, but "
                        "${pybind11_DIR} has ${pybind11_VERSION}. If the import fails with "
                        "\"unknown base type\", install that version into ${gnuradio_prefix}.")
    endif()
endif()
