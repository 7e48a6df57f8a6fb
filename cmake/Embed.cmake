# Run as a script by varve_embed: writes OUTPUT, a source file that holds every file named in LIST.
file(READ ${LIST} files)
string(STRIP "${files}" files)

set(entries "")
foreach(file IN LISTS files)
  cmake_path(GET file FILENAME name)
  # As escapes, so that no content can end the literal.
  file(READ ${file} hex HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" escaped "${hex}")
  string(APPEND entries "      {\"${PREFIX}${name}\", \"${escaped}\"},\n")
endforeach()

file(WRITE ${OUTPUT} "#include \"${HEADER}\"

const std::map<std::string_view, std::string_view>& ${FUNCTION}() {
  static const std::map<std::string_view, std::string_view> kFiles = {
${entries}  };
  return kFiles;
}
")
