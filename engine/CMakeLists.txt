varve_layer(varve_engine)
target_link_libraries(varve_engine PUBLIC varve_migrations absl::node_hash_map absl::strings)
