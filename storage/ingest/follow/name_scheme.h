#pragma once

#include <compare>
#include <string>
#include <string_view>

namespace varve {

/// How a log's files are named once they are rotated, as learnt from one that was.
///
/// What the two names have in common at either end stays fixed, and the rest is a pattern. So
/// `worker-1.log` and `worker-1.2025-03-04.log` give `worker-1.`, any number or date, and `.log`,
/// which the files of `worker-2.log` do not fit. An ending such as `.gz` makes no difference.
class NameScheme {
 public:
  enum class Fit {
    None,
    OtherWords,  ///< As `app.log.b` has for `app.log.a`. That may well be another kind of file.
    Same,        ///< But for its numbers and dates.
  };

  /// Names with no folder: that of the live file, and that of a rotated one.
  NameScheme(std::string_view live, std::string rotated);

  /// All names that fit begin with it.
  const std::string& prefix() const { return prefix_; }
  Fit fit(std::string name) const;

  auto operator<=>(const NameScheme&) const = default;

 private:
  std::string prefix_;
  std::string pattern_;
  std::string suffix_;
};

}  // namespace varve
