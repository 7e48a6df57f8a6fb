function(varve_compile_options target)
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wno-missing-field-initializers
    $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>  # GCC 12 warns wrongly about std::string.
    -fno-semantic-interposition
    $<$<BOOL:${VARVE_WERROR}>:-Werror>)

  # Debian's libfmt is built with GCC, and Clang mangles one of its names differently.
  target_compile_definitions(${target} PRIVATE $<$<CXX_COMPILER_ID:Clang>:FMT_HEADER_ONLY>)

  # Each folder is one translation unit: its library headers are read once, and calls between its
  # files are inlined. Names in its anonymous namespaces must therefore differ.
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${VARVE_UNITY} UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(ABSOLUTE_PATH folder)
    cmake_path(RELATIVE_PATH folder BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
    string(MAKE_C_IDENTIFIER ${folder} group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# A layer is a static library of every source below the calling folder.
function(varve_layer name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
  add_library(${name} STATIC ${sources})
  target_include_directories(${name} PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
  varve_compile_options(${name})
endfunction()

# Compiles the files after `prefix` into the target. `function`, which `header` declares, then maps
# the prefix and each file's name to its text.
function(varve_embed target header function prefix)
  # Their list is a file too, so that a removal is noticed.
  set(list ${CMAKE_CURRENT_BINARY_DIR}/embedded.txt)
  file(CONFIGURE OUTPUT ${list} CONTENT "${ARGN}")
  set(script ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/Embed.cmake)
  add_custom_command(
    OUTPUT embedded.cc
    COMMAND ${CMAKE_COMMAND} -DLIST=${list} -DHEADER=${header} -DFUNCTION=${function}
            -DPREFIX=${prefix} -DOUTPUT=embedded.cc -P ${script}
    DEPENDS ${ARGN} ${list} ${script}
    VERBATIM)
  target_sources(${target} PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/embedded.cc)
endfunction()
