#include "explorer/intake.h"

#include <fmt/format.h>

#include "arguments/options.h"
#include "arguments/values.h"
#include "terminal/wording.h"
#include "varve/error.h"

namespace varve::explorer {
namespace {

using shell::fail_usage;

bool is_on(const std::string& value) {
  return value.empty() || shell::parse_choice(value, {"0", "false", "1", "true"}) >= 2;
}

/// The parameters are the command line's options for reading, but for those that name files of the
/// server's.
void set_reading_option(std::string name, const std::string& value, shell::Request& request) {
  static const shell::OptionGroup kOptions = shell::input_options();
  std::ranges::replace(name, '_', '-');
  if (name == "format") name = "input-format";
  std::vector<std::string> names = {"predicate", "strict", "where"};
  for (const shell::Parameter& option : kOptions.options) {
    const std::string_view own = option.name.substr(2);
    if (own == "rejects" || own == "on-error" || own == "table") continue;
    if (own != name) {
      names.emplace_back(own);
      continue;
    }
    if (!option.value.empty() || is_on(value)) option.store(request, value);
    return;
  }
  fail_usage("there is no such parameter" + shell::did_you_mean(name, names));
}

Delivery delivery_of(bool retracts, const std::multimap<std::string, std::string>& query,
                     std::string_view body) {
  shell::Request request;
  Delivery delivery{{.file = "request", .content = body}, retracts};
  for (const auto& [name, value] : query) {
    try {
      if (name == "predicate") {
        delivery.input.predicate = value;
      } else if (name == "strict") {
        if (is_on(value)) request.input.on_error = InputOptions::OnError::Stop;
      } else if (name == "where") {
        if (!retracts || !body.empty() || value.empty())
          fail_usage("it is the condition of a retraction that has no body");
        delivery.where = value;
      } else {
        set_reading_option(name, value, request);
      }
    } catch (const Error& error) {
      fail_usage(fmt::format("{}: {}", name, error.what()));
    }
  }
  if (query.count("predicate") != 1 || query.count("where") > 1)
    fail_usage("name one input, as in ?predicate=payment, and at most one condition");
  delivery.input.options = std::move(request.input);
  return delivery;
}

/// Shippers send a request again after a 5xx, and drop it after a 4xx.
int refusal_status(Error::Kind kind) {
  switch (kind) {
    case Error::Kind::Busy: return 503;
    case Error::Kind::Limit: return 413;
    case Error::Kind::Evaluation: return 422;
    default: return 400;
  }
}

}  // namespace

Reply take_in(Inbox& inbox, bool retracts, const std::multimap<std::string, std::string>& query,
              std::string_view body, std::optional<std::chrono::milliseconds> max_ahead) {
  try {
    Delivery delivery = delivery_of(retracts, query, body);
    delivery.input.options.max_ahead = max_ahead;
    const Receipt receipt = inbox.deliver(delivery);
    Json answer = {{retracts ? "removed" : "rows", receipt.rows},
                   {"rejected", receipt.rejected},
                   {"last_change", receipt.last_change}};
    if (!receipt.warnings.empty()) answer["warnings"] = receipt.warnings;
    return json_reply(200, answer);
  } catch (const Error& error) {
    return error_reply(refusal_status(error.kind()), error.what());
  }
}

}  // namespace varve::explorer
