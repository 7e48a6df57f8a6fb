#include "api/followers.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sys/stat.h>

#include "api/inputs.h"
#include "api/repeats.h"
#include "api/tables.h"
#include "storage/ingest/formats/options.h"
#include "storage/table/stored.h"

namespace varve {
namespace {

bool has_same_columns(const Schema& a, const Schema& b) {
  return a.timed == b.timed && a.copy == b.copy &&
         std::ranges::equal(a.columns, b.columns, [](const Column& x, const Column& y) {
           return x.name == y.name && signature(x.type) == signature(y.type);
         });
}

}  // namespace

Followers::Followers(Writer& writer, const std::vector<Input>& inputs) : writer_(writer) {
  refuse_to_follow_tables(inputs);
  check_inputs(inputs);
  for (Input input : inputs) {
    if (input.options.on_error == InputOptions::OnError::Usual)
      input.options.on_error = InputOptions::OnError::Keep;
    const auto group = std::ranges::find_if(groups_, [&](const Group& other) {
      return other.input().predicate == input.predicate && other.input().options == input.options;
    });
    (group == groups_.end() ? groups_.emplace_back() : *group).inputs.push_back(std::move(input));
  }
  for (const Group& group : groups_) claim(group);
  for (Group& group : groups_) {
    start(group);
    if (std::exchange(group.inputs[0].options.reread, false))
      rereading_.insert(group.input().predicate);
  }
}

/// Two processes that took turns at one log would each move its bookmarks, and count its rows
/// twice.
void Followers::claim(const Group& group) {
  const std::shared_ptr<const CheckedProgram> program = writer_.program();
  const std::string& name = group.input().predicate;
  if (RepeatPolicy(*program, require_input(*program, name), group.input().options, false)
          .repeats() != Repeats::Merge)
    return writer_.claim(name, fmt::format("another process is following files of {}", name));
  for (const Input& input : group.inputs) {
    if (input.file == "-") continue;
    writer_.claim(
        name + '=' + std::filesystem::absolute(input.file).lexically_normal().string(),
        fmt::format("another process is following {} into {}", file_label(input.file), name));
  }
}

/// A wildcard or a link may lead to a file that another process follows by another name.
void Followers::claim_open_files() {
  std::set<std::string> closed = std::exchange(claimed_files_, {});
  for (const Group& group : groups_) {
    for (const int descriptor : group.follower->descriptors()) {
      struct stat file {};
      if (fstat(descriptor, &file) != 0 || !S_ISREG(file.st_mode)) continue;
      const std::string& name =
          *claimed_files_
               .insert(fmt::format("{} {} {}", group.input().predicate, file.st_dev, file.st_ino))
               .first;
      if (closed.erase(name) > 0 || writer_.try_claim(name)) continue;
      throw Error(Error::Kind::Busy,
                  fmt::format("another process is following a file of {} into {}",
                              file_label(group.input().file), group.input().predicate));
    }
  }
  for (const std::string& name : closed) writer_.drop_claim(name);
}

void Followers::start(Group& group) {
  group.follower.reset();
  const Ledger& ledger = writer_.ledger();
  group.program = ledger.shared_program();
  const PredicateId predicate = require_input(*group.program, group.input().predicate);
  group.table = ledger.layout().primary(predicate).id;
  const RepeatPolicy policy(*group.program, predicate, group.input().options, false);
  Follower::Objection to_repeats;
  if (policy.repeats() == Repeats::Report)
    to_repeats = [policy](const Word* row) { return policy.objection(row); };
  group.follower =
      std::make_unique<Follower>(group.inputs, group.program->predicates[predicate].schema,
                                 ledger.store(), std::move(to_repeats));
}

void Followers::adapt() {
  const Ledger& ledger = writer_.ledger();
  const CheckedProgram& program = ledger.program();
  for (Group& group : groups_) {
    const std::string& name = group.input().predicate;
    const PredicateId now = require_input(program, name);
    const PredicateId before = group.program->find(name).value();
    const auto repeats = [&](const CheckedProgram& in, PredicateId p) {
      return RepeatPolicy(in, p, group.input().options, false).repeats();
    };
    const bool is_same =
        has_same_columns(program.predicates[now].schema, group.program->predicates[before].schema);
    if (is_same && group.table == ledger.layout().primary(now).id &&
        repeats(program, now) == repeats(*group.program, before))
      continue;
    // What a pipe has given, such as its header, cannot be read again.
    if (!group.follower->has_pipe()) {
      start(group);
    } else if (!is_same) {
      throw Error(
          Error::Kind::Data,
          fmt::format("the columns of {} have changed, so its pipe must be followed anew", name));
    }
  }
}

bool Followers::caught_up() const {
  return std::ranges::all_of(groups_,
                             [](const Group& group) { return group.follower->caught_up(); });
}

bool Followers::ended() const {
  return std::ranges::all_of(groups_, [](const Group& group) { return group.follower->ended(); });
}

std::vector<int> Followers::descriptors() const {
  std::vector<int> all;
  for (const Group& group : groups_)
    std::ranges::copy(group.follower->descriptors(), std::back_inserter(all));
  return all;
}

std::uint64_t Followers::unread_bytes() const {
  std::uint64_t bytes = 0;
  for (const Group& group : groups_) bytes += group.follower->unread_bytes();
  return bytes;
}

std::set<std::string> Followers::skipping() const {
  std::set<std::string> names;
  for (const Group& group : groups_) {
    if (skips_bad_rows(group.input().options)) names.insert(group.input().predicate);
  }
  return names;
}

ChangeReport Followers::load() {
  if (groups_.empty()) return {};
  ChangeReport report = writer_.change_input(InputChange::Mode::Add, [&](InputChange& rows) {
    for (const std::string& name : std::exchange(rereading_, {}))
      erase_prefix(rows.store(), keys::positions_prefix(name));
    for (Group& group : groups_) {
      const Input& input = group.input();
      const IngestTotals totals =
          group.follower->poll(sink_for(input, writer_.options(), rows), rows.store());
      rows.count_left_out(rows.input_named(input.predicate), totals);
    }
    claim_open_files();
  });
  std::vector<std::string> gaps;
  for (Group& group : groups_)
    std::ranges::move(group.follower->take_gaps(), std::back_inserter(gaps));
  if (!gaps.empty()) throw Error(Error::Kind::Data, fmt::format("{}", fmt::join(gaps, "\n")));
  return report;
}

void Followers::keep(const Fact& culprit, std::string_view reason, InputChange& change) {
  RejectedRow row{.reason = std::string(reason), .text = to_string(culprit) + '.'};
  const auto group = std::ranges::find_if(groups_, [&](const Group& each) {
    return each.input().predicate == culprit.predicate && skips_bad_rows(each.input().options);
  });
  if (group == groups_.end()) return change.keep_reject(culprit.predicate, row);
  row.file = file_label(group->input().file);
  keep_rejected(row, group->input().options, group->follower->rejects(),
                sink_for(group->input(), writer_.options(), change));
}

}  // namespace varve
