varve_layer(varve_engine)
target_link_libraries(varve_engine PUBLIC varve_storage absl::inlined_vector absl::node_hash_map absl::strings
                                   PRIVATE simdjson::simdjson)

# The rule libraries are compiled in. Their list is a file too, so that a removal is noticed.
file(GLOB_RECURSE libraries CONFIGURE_DEPENDS std/*.vl)
file(CONFIGURE OUTPUT libraries.txt CONTENT "${libraries}")
set(embed ${PROJECT_SOURCE_DIR}/cmake/EmbedLibrary.cmake)
add_custom_command(
  OUTPUT standard_library.cc
  COMMAND ${CMAKE_COMMAND} -DFOLDER=${CMAKE_CURRENT_SOURCE_DIR}/std -DOUTPUT=standard_library.cc
          -P ${embed}
  DEPENDS ${libraries} ${embed} ${CMAKE_CURRENT_BINARY_DIR}/libraries.txt
  VERBATIM)
target_sources(varve_engine PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/standard_library.cc)
