# Run as a script: writes OUTPUT, a source file that holds every .vl file below FOLDER.
file(GLOB_RECURSE names RELATIVE ${FOLDER} ${FOLDER}/*.vl)
list(SORT names)

set(entries "")
foreach(name IN LISTS names)
  # As escapes, so that no content can end the literal.
  file(READ ${FOLDER}/${name} hex HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" escaped "${hex}")
  string(APPEND entries "      {\"std/${name}\", \"${escaped}\"},\n")
endforeach()

file(WRITE ${OUTPUT} "#include \"engine/language/library.h\"

const std::map<std::string_view, std::string_view>& varve::standard_library() {
  static const std::map<std::string_view, std::string_view> kFiles = {
${entries}  };
  return kFiles;
}
")
