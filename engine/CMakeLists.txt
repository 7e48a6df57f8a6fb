varve_layer(varve_engine)
target_link_libraries(varve_engine PUBLIC varve_storage absl::inlined_vector absl::node_hash_map absl::strings
                                   PRIVATE simdjson::simdjson)

# The rule libraries are compiled in.
file(GLOB libraries CONFIGURE_DEPENDS std/*.vl)
varve_embed(varve_engine engine/language/library.h varve::standard_library std/ ${libraries})
