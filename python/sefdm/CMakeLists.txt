# SPDX-License-Identifier: GPL-3.0-or-later
include(${PROJECT_SOURCE_DIR}/cmake/Pybind11.cmake)

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_native NO_EXTRAS ${sources})
sefdm_compile_by_folder(_native)
target_link_libraries(_native PRIVATE gnuradio-sefdm)
# The bindings do little, and optimising them under the sanitizers doubles their build time.
target_compile_options(_native PRIVATE $<IF:$<BOOL:${SEFDM_SANITIZE}>,-O0,-O1>)
set_source_files_properties(bindings/module.cc PROPERTIES
                            COMPILE_DEFINITIONS SEFDM_VERSION="${PROJECT_VERSION}")
set_target_properties(_native PROPERTIES INSTALL_RPATH "${SEFDM_RPATH}")

install(TARGETS _native DESTINATION ${SEFDM_PYTHON_DIR})
install(DIRECTORY ./ DESTINATION ${SEFDM_PYTHON_DIR}
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE PATTERN CMakeLists.txt EXCLUDE)
install(FILES ../_sefdm_launcher.py DESTINATION ${SEFDM_SITE_DIR})
if(NOT SKBUILD AND SEFDM_FETCH_PACKAGES)
    # A staged install is for a distribution's package, which declares its own dependencies.
    install(CODE "
        if(\"\$ENV{DESTDIR}\" STREQUAL \"\")
            get_filename_component(package [[${SEFDM_PYTHON_DIR}]] ABSOLUTE
                                   BASE_DIR \"\${CMAKE_INSTALL_PREFIX}\")
            execute_process(COMMAND [[${PYTHON_EXECUTABLE}]]
                            [[${PROJECT_SOURCE_DIR}/cmake/fetch_packages.py]] \"\${package}/_packages\")
        endif()")
endif()
if(NOT SKBUILD)
    configure_file(${PROJECT_SOURCE_DIR}/cmake/sefdm.in sefdm @ONLY)
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/sefdm TYPE BIN)
endif()
