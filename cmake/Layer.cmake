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
