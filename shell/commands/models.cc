#include <fmt/format.h>

#include "commands/commands.h"
#include "terminal/process.h"
#include "terminal/wording.h"

namespace varve::shell {
namespace {

void warn_if_incomplete(const Status& status, Console& console) {
  const std::string left_out = describe_left_out(status.entities.value_or(EntityCounts{}));
  if (!left_out.empty()) console.warning(left_out);
  if (status.complete || (status.entities && !status.provisional)) return;
  console.warning(status.provisional
                      ? "the answer is incomplete: the run has not reached the end"
                      : "the answer is incomplete: the search has not ended, so there may be "
                        "more models");
}

void print_model(const Model& model, const Request& request, std::ostream& out) {
  out << "// model " << model.number() << '\n';
  if (request.revisions) {
    for (const Fact& fact : model.added()) out << "// added: " << to_string(fact) << ".\n";
    for (const Fact& fact : model.removed()) out << "// removed: " << to_string(fact) << ".\n";
  }
  model.write(out, request.show);
}

}  // namespace

Snapshot narrowed(Snapshot snapshot, const Request& request) {
  if (request.entity) snapshot = snapshot.entity(snapshot.program().parse_entity(*request.entity));
  if (request.skip_unfinished) snapshot = snapshot.skip_unfinished();
  return request.best ? snapshot.best() : snapshot;
}

Snapshot open_snapshot(const Request& request, const Context& context) {
  return narrowed(Snapshot::open(request.database, context.options), request);
}

void print_models(const Snapshot& snapshot, const Request& request, Context& context) {
  for (const std::string& name : request.show) find_predicate(snapshot.program(), name);
  const Status status = snapshot.status();
  // Where there are choices, a candidate that has not reached the end may yet fail.
  const bool has_only_candidates =
      status.provisional && status.has_choices && !status.stopped.empty();
  const std::size_t count = has_only_candidates ? 0 : snapshot.model_count();
  const std::string count_text = describe_model_count(count, status.log10_models);
  const std::size_t listed =
      request.model || request.count ? count : std::min(count, request.run.models.value_or(count));
  context.console.end_progress();
  std::ostream& out = context.out->text();
  if (request.model) {
    const Model model = snapshot.model(*request.model);
    if (!request.count) print_model(model, request, out);
  } else if (!request.count) {
    if (listed > context.options.max_listed) {
      throw Error(
          Error::Kind::Limit,
          status.entities
              ? fmt::format("the entities' models make {} combinations, too many to list\n  see "
                            "one entity's with --entity, "
                            "each one's first with --model 1, or ask certain and possible in SQL",
                            count_text)
              : fmt::format("there are {} models, and listing more than {} is refused\n  see the "
                            "first with --models N, or ask certain "
                            "and possible in SQL; --max-models raises this limit",
                            count_text, context.options.max_listed));
    }
    for (std::size_t number = 1; number <= listed; ++number) {
      check_interrupt();
      print_model(snapshot.model(number), request, out);
    }
  }
  out << "// " << (listed < count ? fmt::format("{} of ", listed) : "") << count_text
      << (count == 1 ? " model\n" : " models\n");
  context.out->flush();
  if (count > 0 || request.model || !status.complete) warn_if_incomplete(status, context.console);
}

Model chosen_model(const Snapshot& snapshot, const Request& request, Console& console) {
  Model model = snapshot.model(request.model.value_or(1));
  if (!request.model && snapshot.model_count() > 1) {
    console.warning(fmt::format("this is model 1 of {}", models_text(snapshot.status())));
  }
  warn_if_incomplete(snapshot.status(), console);
  return model;
}

Exit models_command(const Request& request, Context& context) {
  const Snapshot snapshot = open_snapshot(request, context);
  print_models(snapshot, request, context);
  if (snapshot.model_count() > 0) return Exit::Done;
  const std::string reason = snapshot.status().no_model;
  if (!reason.empty()) context.console.summary(reason);
  return Exit::Done;
}

Exit why_command(const Request& request, Context& context) {
  const Snapshot snapshot = open_snapshot(request, context);
  WhyOptions options = request.why;
  options.color = context.out->display().color;
  options.model = request.model;
  const Explanation explanation = why_matching(snapshot, request.text, options);
  // The entities that are left out have no bearing on a fact that can be explained.
  if (const Status status = snapshot.status(); !status.entities || status.provisional)
    warn_if_incomplete(status, context.console);
  (options.color ? context.out->rendered() : context.out->text()) << explanation.text;
  return Exit::Done;
}

}  // namespace varve::shell
