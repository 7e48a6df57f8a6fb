#include "varve/snapshot.h"

#include "api/errors.h"
#include "engine/reasoner/functions.h"
#include "engine/state/entities.h"
#include "engine/state/status.h"
#include "engine/upkeep/upkeep.h"
#include "engine/write/folder_reader.h"
#include "migrations/migrations.h"

namespace varve {

struct SnapshotReader::State : FolderReader {
  using FolderReader::FolderReader;
};

SnapshotReader::SnapshotReader(const std::filesystem::path& folder, const Options& options)
    : state_(std::make_shared<State>(folder, all_functions(), migrate_to_current, options)) {}

std::optional<Snapshot> SnapshotReader::latest_if_new() {
  std::shared_ptr<Reader> reader = guarded([&] { return state_->read_if_new(); });
  return reader ? std::optional(Snapshot(std::move(reader))) : std::nullopt;
}

Snapshot Snapshot::open(const std::filesystem::path& folder, const Options& options) {
  return SnapshotReader(folder, options).latest_if_new().value();
}

Program Snapshot::program() const { return Program(reader_->layout().shared_program()); }

Status Snapshot::status() const { return reader_->status(); }

std::vector<Index> Snapshot::indexes() const {
  std::vector<Index> indexes;
  for (const Predicate& predicate : reader_->program().declared_predicates()) {
    const Schema& schema = predicate.schema;
    for (const auto& stored :
         reader_->latest_ledger().catalog().predicates.at(schema.name).indexes) {
      Index& index = indexes.emplace_back(Index{stored.name, schema.name, {}, stored.by_user});
      for (const std::uint32_t slot : stored.key) {
        index.columns.push_back(schema.columns[slot - schema.slot(0)].name);
      }
    }
  }
  return indexes;
}

std::vector<std::string> Snapshot::published() const {
  std::vector<std::string> names = reader_->program().published;
  for (const FeedRecord::Table& table : reader_->ledger().feed.tables) {
    if (table.has_subscriber && std::ranges::count(names, table.name) == 0)
      names.push_back(table.name);
  }
  return names;
}

std::size_t Snapshot::model_count() const {
  reader_->require_all_cheapest();
  return reader_->model_count();
}

Model Snapshot::model(std::size_t number) const { return {reader_, number}; }

Snapshot Snapshot::entity(const std::vector<Value>& key) const {
  return guarded([&] {
    std::string encoded = entity_of(reader_->program(), key);
    if (has_caught_up(reader_->ledger()) && !reader_->has_later_input() && reader_->has_model() &&
        !is_known_entity(reader_->ledger(), encoded)) {
      throw Error(Error::Kind::Query,
                  "no fact has " + describe_entity(reader_->program(), encoded));
    }
    return Snapshot(reader_->of_entity(std::move(encoded)));
  });
}

Snapshot Snapshot::best() const {
  return guarded([&] { return Snapshot(reader_->of_cheapest()); });
}

Snapshot Snapshot::skip_unfinished() const {
  return guarded([&] { return Snapshot(reader_->of_finished()); });
}

std::uint64_t Snapshot::input_count(std::string_view predicate) const {
  const PredicateId id = reader_->program().require(predicate, Error::Kind::Query);
  if (!reader_->program().predicates[id].input) return 0;
  return reader_->count(reader_->loaded_facts(id), id);
}

std::string Snapshot::verify(bool deep) const {
  return guarded([&] {
    const std::shared_ptr<Reader> whole = reader_->of_latest_commit()->of_all();
    const std::string checked = verify_storage(*whole);
    return deep ? checked + "; " + verify_models(*whole) : checked;
  });
}

void Snapshot::backup(const std::filesystem::path& folder) const {
  guarded([&] { back_up(*reader_, folder); });
}

}  // namespace varve
