# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)

file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9.]+" version "${version_line}")
project(gr-sefdm VERSION ${version} LANGUAGES CXX C)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS pyproject.toml)

option(SEFDM_WERROR "Treat compiler warnings as errors" OFF)
option(SEFDM_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
option(SEFDM_RACES "Add the program races, which runs under ThreadSanitizer" OFF)
option(SEFDM_FETCH_PACKAGES "On installation, fetch the Python packages that are missing" ON)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/Layout.cmake)
include(cmake/Unity.cmake)

add_compile_options(-Wall -Wextra $<$<BOOL:${SEFDM_WERROR}>:-Werror>)
if(SEFDM_SANITIZE)
    add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -O1 -g1)
    add_link_options(-fsanitize=address,undefined)
endif()

add_subdirectory(lib)
add_subdirectory(python/sefdm)
if(SEFDM_RACES)
    add_subdirectory(tests/threads)
endif()
install(DIRECTORY grc/ DESTINATION ${SEFDM_GRC_DIR} FILES_MATCHING PATTERN "*.yml")
install(DIRECTORY examples/ DESTINATION ${SEFDM_EXAMPLES_DIR} PATTERN __pycache__ EXCLUDE)
