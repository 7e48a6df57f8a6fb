#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "varve/reports.h"
#include "varve/value.h"
#include "varve/wording.h"

namespace varve::shell {

/// `2,680` or `2.9e136`, for a Status or a RunReport.
template <typename Report>
std::string models_text(const Report& report) {
  return report.models < UINT64_MAX ? with_commas(report.models)
                                    : describe_model_count(report.models, report.log10_models);
}
/// `990 settled, 10 doubtful, 0 impossible, 0 unfinished`.
std::string entities_text(const EntityCounts& entities);
/// `45.2 MB`, in powers of 1,000.
std::string size_text(std::uint64_t bytes);
/// `3 ms`, `1.25 s`, `4 min 05 s`.
std::string seconds_text(double seconds);
/// `time 7` or `2001-01-01T00:01:00`.
std::string time_text(const Value& time);

std::string joined(const std::vector<std::string>& parts, std::string_view separator = ", ");
/// "; did you mean `flight`?", or nothing if no candidate is close to `word`.
std::string did_you_mean(std::string_view word, const std::vector<std::string>& candidates);

std::string_view trimmed(std::string_view text);

}  // namespace varve::shell
