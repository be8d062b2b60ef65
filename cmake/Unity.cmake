# SPDX-License-Identifier: GPL-3.0-or-later
# Most of a first build goes on reading the same headers and instantiating the same templates for
# every file. So each folder is compiled as one unit, and its private names must not clash.
#
# Whoever has a compiler cache is editing the sources, and is better served file by file.
if(DEFINED ENV{SEFDM_UNITY})
    set(unity $ENV{SEFDM_UNITY})
elseif(CMAKE_CXX_COMPILER_LAUNCHER)
    set(unity OFF)
else()
    set(unity ON)
endif()
option(SEFDM_UNITY "Compile each folder of sources as one unit" ${unity})

function(sefdm_compile_by_folder target)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ${SEFDM_UNITY} UNITY_BUILD_MODE GROUP)
    get_target_property(sources ${target} SOURCES)
    foreach(source ${sources})
        # Highway's headers act on each file's own macros, and include it once an instruction set.
        file(STRINGS ${source} uses_highway REGEX "^#include <hwy/")
        if(NOT uses_highway)
            get_filename_component(folder ${source} DIRECTORY)
            get_filename_component(folder ${folder} NAME)
            set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
        endif()
    endforeach()
endfunction()
