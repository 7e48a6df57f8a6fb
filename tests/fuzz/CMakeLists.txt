# Built by scripts/fuzz.
function(varve_fuzzer name layer)
  add_executable(${name}_fuzzer ${name}_fuzzer.cc)
  target_link_libraries(${name}_fuzzer PRIVATE ${layer})
  target_link_options(${name}_fuzzer PRIVATE -fsanitize=fuzzer)
endfunction()

varve_fuzzer(chunk varve_storage)
varve_fuzzer(ingest varve_storage)
varve_fuzzer(program varve_engine)
