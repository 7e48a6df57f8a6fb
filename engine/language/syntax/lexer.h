#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/language/checked/diagnostics.h"

namespace varve {

/// Keywords are names: the parser knows them by their place, so most may name other things too.
enum class TokenKind : std::uint8_t {
  Name,
  Variable,
  Int,
  Float,
  Duration,
  Timestamp,
  Text,
  Symbol,
  Invalid,  ///< Reported already.
  End,
};

struct Token {
  TokenKind kind = TokenKind::End;
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
};

/// The last token is the one End.
std::vector<Token> tokenize(std::string_view text, std::uint32_t file, Diagnostics& diagnostics);

/// Reports the first byte that is not UTF-8, if there is one.
bool check_encoding(std::string_view text, std::uint32_t file, Diagnostics& diagnostics);

/// The contents of a Text token. Nothing if it has a bad escape, which is reported.
std::optional<std::string> unquote(std::string_view token, Span span, Diagnostics& diagnostics);

}  // namespace varve
