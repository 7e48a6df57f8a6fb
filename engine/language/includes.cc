#include <fmt/format.h>

#include <cerrno>
#include <cstdio>
#include <system_error>

#include "engine/language/checked/limits.h"
#include "engine/language/compile.h"
#include "engine/language/library.h"
#include "engine/language/syntax/lexer.h"
#include "storage/ingest/stream/file_kind.h"
#include "storage/value/text.h"

namespace varve {
namespace {

namespace fs = std::filesystem;

std::system_error failure_of(std::errc code) { return {std::make_error_code(code)}; }

std::string describe_read_error(const std::system_error& error) {
  if (error.code() == std::errc::executable_format_error) return "it is a SQLite database";
  if (error.code() != std::errc::file_too_large) return error.code().message();
  return fmt::format("a program and its includes may have at most {} MiB", kMaxProgramBytes >> 20);
}

/// Throws std::system_error.
std::string read_program_file(const fs::path& path, std::size_t most) {
  if (is_database(file_kind(path))) throw failure_of(std::errc::executable_format_error);
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rbe"),
                                                             std::fclose);
  if (!file) throw std::system_error(errno, std::generic_category());
  std::string text;
  std::vector<char> block(1 << 16);
  while (const std::size_t size = std::fread(block.data(), 1, block.size(), file.get())) {
    if (text.size() + size > most) throw failure_of(std::errc::file_too_large);
    text.append(block.data(), size);
  }
  if (std::ferror(file.get()) != 0) throw std::system_error(errno, std::generic_category());
  return text;
}

/// Reads the includes breadth first, each file once.
class IncludeReader {
 public:
  Sources run(SourceFile main, const fs::path& folder, const std::string& identity) {
    numbers_[identity] = 0;
    add(std::move(main), {folder, false, 0});
    for (std::uint32_t file = 0; file < sources_.size(); ++file) {
      for (const auto& [written, span] : includes_of(file)) include(written, span);
    }
    diagnostics_.throw_if_any();
    return std::move(sources_);
  }

 private:
  struct Origin {
    fs::path folder;
    bool library = false;
    std::size_t depth = 0;
  };

  /// Malformed statements are left for the parser to report, along with all other errors.
  std::vector<std::pair<std::string, Span>> includes_of(std::uint32_t file) const {
    const std::string_view text = sources_[file].text;
    std::vector<std::pair<std::string, Span>> found;
    if (text.find("include") == std::string_view::npos) return found;
    Diagnostics ignored(sources_);
    std::string_view previous;
    for (const Token& token : tokenize(text, file, ignored)) {
      const std::string_view word = text.substr(token.begin, token.end - token.begin);
      const Span span{file, token.begin, token.end};
      if (token.kind == TokenKind::Text && previous == "include") {
        if (const auto path = unquote(word, span, ignored)) found.emplace_back(*path, span);
      }
      previous = word;
    }
    return found;
  }

  std::size_t add(SourceFile file, Origin origin) {
    bytes_ += file.text.size();
    sources_.push_back(std::move(file));
    origins_.push_back(std::move(origin));
    return sources_.size() - 1;
  }

  void include(const std::string& written, Span span) {
    const Origin& from = origins_[span.file];
    const bool absolute = written.starts_with("std/");
    fs::path path = absolute ? fs::path(written) : from.folder / written;
    const Origin origin{path.parent_path(), absolute || from.library, from.depth + 1};
    try {
      if (written.find('\0') != std::string::npos) {
        throw failure_of(std::errc::invalid_argument);
      }
      const std::string name = path.lexically_normal();
      const std::string identity = origin.library ? name : fs::canonical(path).string();
      if (!numbers_.contains(identity)) {
        std::optional<std::string> text = read(origin.library ? name : identity, origin, span);
        if (!text) return;
        numbers_[identity] = add({name, std::move(*text)}, origin);
      }
      sources_[span.file].includes[written] = numbers_[identity];
    } catch (const std::system_error& error) {
      diagnostics_.error(
          span, fmt::format("cannot read {}: {}", path.string(), describe_read_error(error)),
          "a path is relative to the including file; the built-in ones begin `std/`");
    }
  }

  std::optional<std::string> read(const std::string& path, const Origin& origin, Span span) {
    if (origin.depth > kMaxIncludeDepth) {
      diagnostics_.error(span, fmt::format("includes nest deeper than {}", kMaxIncludeDepth),
                         "include the files from the main one");
    } else if (origin.library) {
      return read_library(path, span);
    } else if (fs::is_regular_file(path)) {
      return read_program_file(path, kMaxProgramBytes - std::min(bytes_, kMaxProgramBytes));
    } else {
      diagnostics_.error(span, fmt::format("{} is not a file", path), "include a file of rules");
    }
    return std::nullopt;
  }

  std::optional<std::string> read_library(const std::string& name, Span span) {
    const auto& library = standard_library();
    if (const auto found = library.find(name); found != library.end()) {
      return std::string(found->second);
    }
    std::string hint = "for a folder of your own write `./std/`; built in are:";
    for (const auto& entry : library) hint += fmt::format(" {}", entry.first);
    diagnostics_.error(span, fmt::format("the built-in library has no {}", name), hint);
    return std::nullopt;
  }

  Sources sources_;
  std::vector<Origin> origins_;
  std::map<std::string, std::size_t> numbers_;  // By canonical path, or by name in the library.
  std::size_t bytes_ = 0;
  Diagnostics diagnostics_{sources_};
};

[[noreturn]] void throw_unreadable(const std::string& name, const std::system_error& error) {
  throw Error(Error::Kind::Program,
              fmt::format("cannot read {}: {}", printable_line(name), describe_read_error(error)));
}

}  // namespace

Sources read_sources(const fs::path& file) {
  std::string text;
  try {
    text = read_program_file(file, kMaxProgramBytes);
  } catch (const std::system_error& error) {
    throw_unreadable(file, error);
  }
  std::error_code ignored;  // A pipe has no canonical path, and cannot be included either.
  return IncludeReader().run({file, std::move(text)}, file.parent_path(),
                             fs::canonical(file, ignored));
}

Sources read_sources(std::string name, std::string text, const fs::path& folder) {
  if (text.size() > kMaxProgramBytes) {
    throw_unreadable(name, failure_of(std::errc::file_too_large));
  }
  return IncludeReader().run({std::move(name), std::move(text)}, folder, {});
}

}  // namespace varve
