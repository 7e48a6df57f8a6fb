function(varve_compile_options target)
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wno-missing-field-initializers
    $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>  # GCC 12 warns wrongly about std::string.
    -fno-semantic-interposition
    $<$<BOOL:${VARVE_WERROR}>:-Werror>)
endfunction()

# A layer is a static library of every source below the calling folder.
function(varve_layer name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
  add_library(${name} STATIC ${sources})
  target_include_directories(${name} PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
  varve_compile_options(${name})
endfunction()
