#include "terminal/progress_bar.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "terminal/wording.h"
#include "varve/result.h"

namespace varve::shell {
namespace {

std::string_view stage_name(Progress::Stage stage) {
  switch (stage) {
    case Progress::Stage::Waiting: return "Waiting";
    case Progress::Stage::Reading: return "Reading";
    case Progress::Stage::Storing: return "Storing";
    case Progress::Stage::Reasoning: return "Reasoning";
    case Progress::Stage::Verifying: return "Verifying";
    case Progress::Stage::Copying: return "Copying";
    case Progress::Stage::Forgetting: return "Forgetting";
  }
  return {};
}

/// Counts each byte as a cell. No character is wider than it is long, so the result always fits.
std::string clipped(std::string text, std::size_t width) {
  if (text.size() <= width) return text;
  while (width > 0 && (text[width] & 0xC0) == 0x80) --width;
  text.resize(width);
  return text;
}

}  // namespace

bool ProgressBar::update(const Progress& progress) {
  if (!in_stage_ || progress.stage != latest_.stage || progress.total != latest_.total ||
      progress.done < latest_.done) {
    in_stage_.emplace();
    done_at_start_ = progress.done;
  }
  latest_ = progress;
  if (since_drawn_.seconds() < 0.1) return false;
  since_drawn_ = {};
  return true;
}

std::string ProgressBar::figures() const {
  const bool bytes =
      latest_.stage == Progress::Stage::Reading || latest_.stage == Progress::Stage::Copying;
  const auto amount = [&](std::uint64_t n) { return bytes ? size_text(n) : counted(n, "fact"); };
  const double seconds = in_stage_->seconds();
  const double rate = seconds < 0.05 ? 0 : (latest_.done - done_at_start_) / seconds;

  std::string text;
  if (latest_.total == 0 && latest_.done > 0) text += "  " + amount(latest_.done);
  if (rate < 1) return text;
  text += fmt::format("  {}/s", amount(static_cast<std::uint64_t>(rate)));
  if (latest_.total > latest_.done) {
    const double left = std::ceil((latest_.total - latest_.done) / rate);
    text += fmt::format("  {} left", left < 60 ? fmt::format("{} s", left) : seconds_text(left));
  }
  return text;
}

std::string ProgressBar::line(std::size_t width) const {
  std::string text(stage_name(latest_.stage));
  if (latest_.total > 0) {
    const double share = std::min(1.0, static_cast<double>(latest_.done) / latest_.total);
    const std::size_t cells = std::min<std::size_t>(width / 6, 24);
    const std::string filled(static_cast<std::size_t>(share * cells), '#');
    if (width >= 60) text += fmt::format(" [{:<{}}]", filled, cells);
    text += fmt::format(" {:3}%", static_cast<int>(share * 100));
  }
  std::string detail = printable(latest_.detail);
  std::ranges::replace(detail, '\n', ' ');
  return clipped(text + figures() + "  " + detail, width);
}

}  // namespace varve::shell
