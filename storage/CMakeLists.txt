varve_layer(varve_storage)
target_link_libraries(varve_storage
  PUBLIC fmt::fmt absl::flat_hash_map absl::flat_hash_set absl::btree absl::hash absl::function_ref absl::time
         Boost::serialization Threads::Threads PkgConfig::RE2 PkgConfig::Utf8proc
         FastFloat::fast_float
  PRIVATE ${VARVE_ROCKSDB} SQLite::SQLite3 ZLIB::ZLIB PkgConfig::Zstd simdjson::simdjson
          BZip2::BZip2 LibLZMA::LibLZMA PkgConfig::Lz4 LibArchive::LibArchive EXPAT::EXPAT)
