#include "api/deliveries.h"

#include <absl/container/flat_hash_map.h>
#include <fmt/format.h>

#include "api/culprit.h"
#include "api/inputs.h"
#include "api/repeats.h"
#include "engine/state/fingerprint.h"
#include "engine/state/progress.h"
#include "engine/write/batches.h"
#include "storage/ingest/load/loader.h"
#include "storage/value/dynamic.h"

namespace varve {
namespace {

using Mode = InputChange::Mode;

/// A delivery that has been read, and what has come of it so far.
struct Reading {
  explicit Reading(Parcel& its_parcel) : parcel(&its_parcel), input(its_parcel.delivery.input) {
    if (input.options.on_error == InputOptions::OnError::Usual)
      input.options.on_error = InputOptions::OnError::Keep;
  }

  Parcel* parcel;
  Input input;
  std::vector<Batch> batches;
  std::vector<RejectedRow> rejects;
  std::size_t bytes = 0;
  Receipt receipt;

  bool retracts() const { return parcel->delivery.retracts; }
};

/// Numbers a body's equal rows, or finds the later ones bad, as a follower does for a log.
std::function<std::string(Word*)> screen_for(const RepeatPolicy& policy, const Schema& schema) {
  if (policy.repeats() == Repeats::Merge) return {};
  return [&policy, &schema, counts = absl::flat_hash_map<std::string, Word>()](Word* row) mutable {
    if (schema.copy) row[schema.slot(*schema.copy)] = 0;
    const Word count = ++counts[encode_row(schema, row)];
    if (!schema.copy) return count > 1 ? policy.objection(row) : std::string();
    row[schema.slot(*schema.copy)] = count;
    return std::string();
  };
}

[[noreturn]] void throw_too_much() {
  throw Error(Error::Kind::Limit, "these rows take too much memory at once; send fewer at a time");
}

/// All others wait meanwhile, so a condition has only so long.
void add_matching_within(std::chrono::milliseconds time, const Reader& before,
                         const Delivery& delivery, InputChange& rows) {
  Options options = before.options();
  const auto end = std::chrono::steady_clock::now() + time;
  options.cancelled = [&, given = options.cancelled] {
    return std::chrono::steady_clock::now() > end || (given && given());
  };
  try {
    add_matching(std::make_shared<Reader>(before.store().fork(), *before.program().functions,
                                          options, before.ledger().compiled()),
                 delivery.input.predicate, delivery.where.value(), rows);
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::Interrupted) throw;
    throw_if_cancelled(before.options());
    throw Error(
        Error::Kind::Evaluation,
        fmt::format("the condition took more than {:g} s; the server's --timeout raises the limit",
                    std::chrono::duration<double>(time).count()));
  }
}

void read_content(Reading& reading, const Ledger& ledger, const Options& options) {
  const CheckedProgram& program = ledger.program();
  const Input& input = reading.input;
  check_inputs({&input, 1});
  const PredicateId predicate = require_input(program, input.predicate);
  const Schema& schema = program.predicates[predicate].schema;
  const RepeatPolicy policy(program, predicate, input.options, reading.retracts());
  const auto hold = [&](std::size_t bytes) {
    reading.bytes += bytes;
    if (reading.bytes > options.memory / 8) throw_too_much();
  };
  IngestSink sink;
  sink.batch_bytes = batch_bytes(options);
  if (schema.timed) sink.begins = ledger.history.begins;
  sink.accept = [&](Batch batch) {
    hold(batch.rows.memory() + batch.pool.memory());
    reading.batches.push_back(std::move(batch));
  };
  sink.reject = [&](const RejectedRow& row) {
    hold(sizeof row + row.reason.size() + row.text.size());
    reading.rejects.push_back(row);
  };
  sink.meter = [&options, total = std::size_t{0}](std::size_t bytes) mutable {
    total += bytes;
    if (total > options.memory / 8) throw_too_much();
  };
  sink.progress = [&](std::uint64_t, std::uint64_t) { throw_if_cancelled(options); };
  sink.prepare = [&](Loader& loader) {
    if (!reading.retracts()) loader.rows().take_as_live();
    loader.screen = screen_for(policy, schema);
  };
  IngestTotals totals = ingest(input, schema, sink);
  reading.receipt = {
      .rows = totals.rows, .rejected = totals.skipped, .warnings = std::move(totals.warnings)};
}

class Taker {
 public:
  Taker(Writer& writer, const RunOptions& options) : writer_(writer), options_(options) {}

  void take(std::span<const std::shared_ptr<Parcel>> parcels) {
    std::vector<Reading> loads;
    std::size_t bytes = 0;
    for (const std::shared_ptr<Parcel>& parcel : parcels) {
      std::optional<Reading> reading = read(*parcel);
      if (!reading) continue;
      bytes += reading->bytes;
      if (reading->retracts() || bytes > writer_.options().memory / 8) {
        store(std::exchange(loads, {}));
        bytes = reading->bytes;
      }
      loads.push_back(*std::move(reading));
      if (loads.back().retracts()) store(std::exchange(loads, {}));
    }
    store(std::move(loads));
  }

  ChangeReport loaded;

 private:
  static bool is_of_delivery(const Error& error) {
    return error.kind() != Error::Kind::Database && error.kind() != Error::Kind::Internal &&
           error.kind() != Error::Kind::Interrupted;
  }

  /// Nothing if it has been refused.
  std::optional<Reading> read(Parcel& parcel) {
    Reading reading(parcel);
    try {
      if (!parcel.delivery.where) read_content(reading, writer_.ledger(), writer_.options());
    } catch (const Error& error) {
      if (!is_of_delivery(error)) throw;
      parcel.refuse(error);
      return std::nullopt;
    }
    return reading;
  }

  /// A retraction comes alone.
  void store(std::vector<Reading> group) {
    if (group.empty()) return;
    std::optional<Error> failure;
    writer_.as_one([&] {
      failure = store_or_undo(group);
      if (!failure) keep_rejects(group);
    });
    for (Reading& reading : group) {
      if (!failure) {
        accept(reading);
      } else if (group.size() == 1) {
        reading.parcel->refuse(*failure);
      } else if (std::optional<Reading> again = read(*reading.parcel)) {
        std::vector<Reading> alone;
        alone.push_back(*std::move(again));
        store(std::move(alone));
      }
    }
  }

  std::optional<Error> store_or_undo(std::span<Reading> group) {
    try {
      change(group);
    } catch (const Error& error) {
      if (!is_of_delivery(error)) throw;
      return error;
    }
    if (!writer_.before_tentative()) return std::nullopt;
    std::optional<Error> failure = run();
    for (int tries = 0; failure && group.size() == 1 && !group[0].retracts(); failure = run()) {
      if (++tries > kMostSetAside) {
        failure =
            Error(Error::Kind::Evaluation,
                  fmt::format("more than {} of these rows make a rule fail, so none is stored: {}",
                              kMostSetAside, failure->what()));
        break;
      }
      if (!get_past(*failure, group[0])) break;
    }
    if (!failure) return std::nullopt;
    if (!writer_.before_tentative()) throw Error(*failure);
    writer_.undo_tentative();
    if (const std::optional<Error> stands = run()) throw Error(*stands);
    return Error(Error::Kind::Evaluation, failure->what());
  }

  void change(std::span<Reading> group) {
    Reading& first = group[0];
    const ChangeReport report = writer_.change_tentatively(
        first.retracts() ? Mode::Remove : Mode::Add, [&](InputChange& rows) {
          if (first.parcel->delivery.where)
            return add_matching_within(options_.timeout.value_or(kTimeForCondition),
                                       *writer_.snapshot(), first.parcel->delivery, rows);
          // Sorting many small batches one by one would cost more than all the rest.
          std::map<PredicateId, Batch> small;
          for (Reading& reading : group) {
            const PredicateId predicate = rows.input_named(reading.input.predicate);
            const Schema& schema = rows.schema(predicate);
            for (Batch& batch : reading.batches) {
              if (batch.rows.size() > kRowsWorthSorting) {
                rows.add(predicate, std::move(batch));
                continue;
              }
              Batch& joined =
                  small.try_emplace(predicate, Batch{{}, Rows(schema.width())}).first->second;
              for (std::size_t i = 0; i < batch.rows.size(); ++i)
                append_copy(joined, schema, batch.rows[i]);
            }
          }
          for (auto& [predicate, batch] : small) rows.add(predicate, std::move(batch));
        });
    if (first.retracts()) first.receipt.rows = report.predicates.at(0).changed;
  }

  /// Returns the error or the limit that it has stopped at, or why the change has left no model.
  std::optional<Error> run() {
    RunReport report;
    try {
      report = writer_.run(options_);
    } catch (const Error& error) {
      if (error.kind() != Error::Kind::Evaluation) throw;
      return error;
    }
    const std::optional<Error>& stop = writer_.last_stop();
    if (stop && stop->kind() == Error::Kind::Interrupted) throw Error(*stop);
    if (stop || !writer_.before_tentative()) return stop;
    const Ledger& ledger = writer_.ledger();
    const Moment failed_at = ledger.bulk.failures.at;
    const std::optional<Word> time =
        is_time(failed_at) ? static_cast<Word>(failed_at) : ledger.latest_input();
    return Error(
        Error::Kind::Query, report.message,
        {time ? std::optional(to_value(ledger.program().time_type, *time)) : std::nullopt});
  }

  /// Deals with one cause of a load's failure. Returns false if the load is to be refused instead.
  bool get_past(const Error& failure, Reading& reading) {
    if (failure.origin() == nullptr || !writer_.before_tentative()) return false;
    const std::string reason = reason_of(failure);
    if (const std::optional<Fact> own =
            find_new_culprit(writer_, failure, reading.input.predicate, options_)) {
      if (!skips_bad_rows(reading.input.options)) return false;
      writer_.change_input(Mode::Remove, [&](InputChange& rows) {
        add_listed({&*own, 1}, writer_.options(), rows);
      });
      reading.rejects.push_back({reading.input.file, 0, reason, to_string(*own) + '.'});
      --reading.receipt.rows;
      ++reading.receipt.rejected;
      return true;
    }
    // It has only moved the clock to where earlier rows leave no model, or make a rule raise an
    // error.
    if (failure.kind() == Error::Kind::Query) return writer_.keep_tentative(), true;
    const std::optional<Fact> earlier =
        find_culprit(writer_, failure, names_of_inputs(writer_.ledger().program()), options_);
    if (!earlier) return false;
    writer_.change_input(Mode::Remove, [&](InputChange& rows) {
      add_listed({&*earlier, 1}, writer_.options(), rows);
      rows.keep_reject(earlier->predicate, {.reason = reason, .text = to_string(*earlier) + '.'});
    });
    return true;
  }

  void keep_rejects(std::span<const Reading> group) {
    const auto has_any = [](const Reading& reading) {
      return !reading.rejects.empty() &&
             reading.input.options.on_error == InputOptions::OnError::Keep;
    };
    if (std::ranges::none_of(group, has_any)) return;
    writer_.change_input(Mode::Remove, [&](InputChange& rows) {
      for (const Reading& reading : group | std::views::filter(has_any)) {
        const std::string& name = reading.input.predicate;
        const std::uint64_t body = fingerprint_of(reading.input.content.value());
        for (const RejectedRow& row : reading.rejects) {
          // A bad row is not kept again for each time that its request is repeated.
          const std::uint64_t hash = fingerprint_of(
              fmt::format("{} {} {} {} {}", body, name, row.line, row.reason, row.text));
          const std::string key = keys::numbered(keys::kRequests, static_cast<std::int64_t>(hash));
          if (rows.store().get(key)) continue;
          rows.keep_reject(name, row);
          rows.store().insert(
              key,
              keys::numbered("", static_cast<std::int64_t>(writer_.ledger().feed.last_reject)));
        }
      }
    });
  }

  void accept(Reading& reading) {
    auto line = std::ranges::find(loaded.predicates, reading.input.predicate,
                                  &ChangeReport::Predicate::name);
    if (line == loaded.predicates.end())
      line = loaded.predicates.insert(line, {reading.input.predicate});
    line->read += reading.retracts() ? 0 : reading.receipt.rows;
    line->skipped += reading.receipt.rejected;
    reading.receipt.last_change = writer_.ledger().feed.last_change;
    reading.parcel->accept(std::move(reading.receipt));
  }

  static constexpr std::size_t kRowsWorthSorting = 1024;
  static constexpr int kMostSetAside =
      200;  // Each takes a few runs to find, while all others wait.
  static constexpr std::chrono::milliseconds kTimeForCondition{10'000};

  Writer& writer_;
  const RunOptions& options_;
};

}  // namespace

ChangeReport take_deliveries(std::span<const std::shared_ptr<Parcel>> parcels, Writer& writer,
                             const RunOptions& options) {
  Taker taker(writer, options);
  taker.take(parcels);
  return std::move(taker.loaded);
}

}  // namespace varve
