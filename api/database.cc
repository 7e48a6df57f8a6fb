#include "varve/database.h"

#include <tuple>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "api/database_state.h"
#include "api/errors.h"
#include "api/inputs.h"
#include "engine/forget/forget.h"
#include "engine/reasoner/functions.h"
#include "engine/state/catalog.h"
#include "migrations/migrations.h"

namespace varve {
namespace {

using Mode = InputChange::Mode;

template <typename Source>
ChangeReport change(Writer& writer, Mode mode,
                    void (*add)(const Source&, const Options&, InputChange&),
                    const Source& source) {
  return guarded([&] {
    return writer.change_input(mode,
                               [&](InputChange& rows) { add(source, writer.options(), rows); });
  });
}

}  // namespace

Database::Database(std::unique_ptr<State> state) : state_(std::move(state)) {}
Database::Database(Database&&) noexcept = default;

Database& Database::operator=(Database&& other) noexcept {
  const Database replaced(std::exchange(state_, std::move(other.state_)));
  return *this;
}

Database::~Database() {
  // Another thread of the parent may have been halfway through changing any part of it.
  if (state_ && state_->writer.process().is_inherited()) std::ignore = state_.release();
}

Database Database::create(const std::filesystem::path& folder, const Program& program,
                          const Options& options) {
  guarded([&] { Writer::create(folder, program.checked(), options); });
  Options extended = options;
  add_extensions(*program.checked(), extended.extensions);
  return open(folder, extended);
}

Database Database::open(const std::filesystem::path& folder, const Options& options) {
  return guarded([&] {
    return Database(std::make_unique<State>(folder, all_functions(), &migrate_to_current, options));
  });
}

Database Database::temporary(const Program& program, const Options& options) {
  return guarded([&] { return Database(std::make_unique<State>(program.checked(), options)); });
}

std::string Database::migrate(const std::filesystem::path& folder, const Options& options) {
  const std::vector<std::string> steps = open(folder, options).state_->writer.migrated();
  if (steps.empty())
    return fmt::format("format {} is current; there is nothing to migrate", kFormat);
  return fmt::format("{}", fmt::join(steps, "\n"));
}

Program Database::program() const {
  return guarded([&] { return Program(state_->writer.program()); });
}

Snapshot Database::snapshot() {
  return guarded([&] { return Snapshot(state_->writer.snapshot()); });
}

ChangeReport Database::load(const std::vector<Input>& inputs) {
  return change(state_->writer, Mode::Add, add_files, inputs);
}

ChangeReport Database::replace(const std::vector<Input>& inputs) {
  return change(state_->writer, Mode::Replace, add_files, inputs);
}

ChangeReport Database::insert(const std::vector<Fact>& facts) {
  return change(state_->writer, Mode::Add, add_listed, std::span(facts));
}

ChangeReport Database::insert_from(const std::function<std::optional<Fact>()>& next) {
  return change(state_->writer, Mode::Add, add_facts, next);
}

ChangeReport Database::retract(const std::vector<Fact>& facts) {
  return change(state_->writer, Mode::Remove, add_listed, std::span(facts));
}

ChangeReport Database::retract_files(const std::vector<Input>& inputs) {
  return change(state_->writer, Mode::Remove, add_files, inputs);
}

ChangeReport Database::retract_where(const std::string& predicate, const std::string& condition) {
  return guarded([&] {
    return state_->writer.change_input(Mode::Remove, [&](InputChange& rows) {
      add_matching(state_->writer.snapshot()->of_latest_commit(), predicate, condition, rows);
    });
  });
}

void Database::set_clock(const std::optional<Value>& time) {
  guarded([&] { state_->writer.set_clock(time); });
}

RunReport Database::run(const RunOptions& options) {
  return update([] {}, options);
}

RunReport Database::update(const std::function<void()>& changes, const RunOptions& options) {
  return guarded([&] {
    Writer& writer = state_->writer;
    RunReport report;
    std::shared_ptr<Reader> seen;
    writer.as_one([&] {
      if (options.keep) beginning_asked_by({.keep = options.keep}, writer.ledger());
      changes();
      report = writer.run(options);
      // Another writer may come before the watchers are told, which is only once this is durable.
      if (!state_->watcher.is_idle()) seen = writer.snapshot();
    });
    if (seen) state_->watcher.notify(writer, seen);
    if (options.keep) report.forgotten = writer.keep_recent(options);
    return report;
  });
}

ForgetReport Database::forget(const ForgetOptions& options, const RunOptions& run) {
  return guarded([&] {
    // What is yet to be run may be news to a watcher, which it could not be told afterwards.
    if (!options.dry_run && !state_->watcher.is_idle()) this->run(run);
    return state_->writer.forget(options, run);
  });
}

void Database::watch(const std::vector<std::string>& predicates, FactCallback callback) {
  guarded([&] { state_->watcher.add(state_->writer, predicates, std::move(callback)); });
}

ProgramChange Database::replace_program(const Program& program,
                                        const ProgramChangeOptions& options) {
  return guarded([&] { return state_->writer.replace_program(program.checked(), options); });
}

void Database::create_index(const Index& index) {
  guarded([&] { state_->writer.create_index(index); });
}

void Database::drop_index(const std::string& name) {
  guarded([&] { state_->writer.drop_index(name); });
}

std::string version() { return VARVE_VERSION; }

}  // namespace varve
