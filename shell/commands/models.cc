#include <fmt/format.h>

#include "commands/commands.h"
#include "terminal/process.h"
#include "terminal/wording.h"

namespace varve::shell {
namespace {

void warn_if_incomplete(const Status& status, Console& console) {
  if (status.complete) return;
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

void print_models(const Snapshot& snapshot, const Request& request, Context& context) {
  for (const std::string& name : request.show) find_predicate(snapshot.program(), name);
  const std::size_t count = snapshot.model_count();
  context.console.end_progress();
  std::ostream& out = context.out->text();
  if (request.model) {
    const Model model = snapshot.model(*request.model);
    if (!request.count) print_model(model, request, out);
  } else if (!request.count) {
    for (std::size_t number = 1; number <= count; ++number) {
      check_interrupt();
      print_model(snapshot.model(number), request, out);
    }
  }
  out << "// " << count << (count == 1 ? " model\n" : " models\n");
  context.out->flush();
  warn_if_incomplete(snapshot.status(), context.console);
}

Model chosen_model(const Snapshot& snapshot, const Request& request, Console& console) {
  Model model = snapshot.model(request.model.value_or(1));
  if (!request.model && snapshot.model_count() > 1) {
    console.warning(fmt::format("this is model 1 of {}", grouped(snapshot.model_count())));
  }
  warn_if_incomplete(snapshot.status(), console);
  return model;
}

Exit models_command(const Request& request, Context& context) {
  const Snapshot snapshot = Snapshot::open(request.database, context.options);
  print_models(snapshot, request, context);
  if (snapshot.model_count() > 0) return Exit::Done;
  const std::string reason = snapshot.status().no_model;
  if (!reason.empty()) context.console.summary(reason);
  return Exit::Done;
}

Exit why_command(const Request& request, Context& context) {
  const Snapshot snapshot = Snapshot::open(request.database, context.options);
  const Fact fact = snapshot.program().parse_fact(request.text);
  WhyOptions options = request.why;
  options.color = context.out->display().color;
  const Explanation explanation =
      why(chosen_model(snapshot, request, context.console), fact, options);
  (options.color ? context.out->rendered() : context.out->text()) << explanation.text;
  return Exit::Done;
}

}  // namespace varve::shell
