varve_layer(varve_query)
target_link_libraries(varve_query PUBLIC varve_engine PRIVATE SQLite::SQLite3 simdjson::simdjson)
