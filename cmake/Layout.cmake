# SPDX-License-Identifier: GPL-3.0-or-later
# Where each part is installed: inside the Python package for pip, under the prefix otherwise.

# GNU Radio's CMake package hides the chosen interpreter behind its own.
unset(PYTHON_EXECUTABLE)

if(SKBUILD)
    if(SKBUILD_STATE STREQUAL editable)
        message(FATAL_ERROR "An editable install would hide the rest of the gnuradio package. "
                            "Install without -e, or use ./run, which rebuilds what has changed.")
    endif()
    set(SEFDM_SITE_DIR .)
    set(SEFDM_PYTHON_DIR gnuradio/sefdm)
    set(SEFDM_LIBRARY_DIR ${SEFDM_PYTHON_DIR})
    set(data_dir ${SKBUILD_DATA_DIR}/share)
    set(SEFDM_RPATH "$ORIGIN")
else()
    execute_process(
        COMMAND ${PYTHON_EXECUTABLE} -c [[
import os, site, sys
prefix = os.path.abspath(sys.argv[1])
known = [p for p in site.getsitepackages() if p.startswith(os.path.join(prefix, "lib", ""))]
default = "lib/python%d.%d/site-packages" % sys.version_info[:2]
print(os.path.relpath(known[0], prefix) if known else default)]] ${CMAKE_INSTALL_PREFIX}
        OUTPUT_VARIABLE SEFDM_SITE_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(GR_PYTHON_DIR)
        set(SEFDM_SITE_DIR ${GR_PYTHON_DIR})
    endif()
    set(SEFDM_PYTHON_DIR ${SEFDM_SITE_DIR}/gnuradio/sefdm)
    set(SEFDM_LIBRARY_DIR ${CMAKE_INSTALL_LIBDIR})
    set(data_dir ${CMAKE_INSTALL_DATADIR})
    get_filename_component(python_dir ${SEFDM_PYTHON_DIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    file(RELATIVE_PATH to_library ${python_dir} ${CMAKE_INSTALL_FULL_LIBDIR})
    set(SEFDM_RPATH "$ORIGIN/${to_library}")
endif()
set(SEFDM_GRC_DIR ${data_dir}/gnuradio/grc/blocks)
set(SEFDM_EXAMPLES_DIR ${data_dir}/gnuradio/examples/sefdm)
