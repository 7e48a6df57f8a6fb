#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "varve/arrow_abi.h"
#include "varve/input.h"
#include "varve/sql.h"

/// Tables in and out through the Arrow C stream interface, which needs no library.
namespace varve {

/// An input whose rows are those of `stream`, which it takes over and can read once. `name` stands
/// for it in messages.
Input table_input(std::string predicate, ArrowArrayStream* stream, std::string name = "the table",
                  InputOptions options = {});

/// For a host that recognises files of tables: the first 20 bytes of a regular file, padded with
/// zeros, and nothing for any other path. To open and close a SQLite file in the usual way would
/// drop the process's locks on it, and this does not.
std::string file_signature(const std::filesystem::path& file);

/// As suggest(), for a file or folder whose rows are those of `tables`, which must have a `table`.
/// With none, `whole` is read as any input is.
std::string suggest(const Input& whole, const std::vector<Input>& tables,
                    const Options& options = {});

struct BatchOptions {
  std::size_t rows = std::size_t{1} << 17;  ///< The most in one batch.
  /// SQL gives a computed column no type, so its values do: an int widens to a float, and any other
  /// mixture to text. This many rows are read ahead for that. A later misfit is an error.
  std::size_t typing_rows = std::size_t{1} << 20;
};

/// The rows of an answer as Arrow record batches, computed as they are asked for. It belongs to the
/// thread of its snapshot. The batches that it gives belong to nobody else.
///
///   int, float, bool   int64, float64, boolean      list, set          large_list
///   text               large_utf8                   tuple              struct, with fields 1, 2...
///   time, duration     in microseconds, and UTC     term, host type    large_utf8, as it prints
class Batches {
 public:
  /// Throws as Sql::query does.
  Batches(Sql& sql, std::string_view statement, const std::vector<Value>& parameters = {},
          const BatchOptions& options = {});
  /// For any other answer, such as that of ask(). All its columns count as computed.
  explicit Batches(Result result, const BatchOptions& options = {});
  Batches(Batches&&) noexcept;
  Batches& operator=(Batches&&) noexcept;
  ~Batches();

  const std::vector<std::string>& columns() const;
  /// For each column, its type as a program writes it, or `date`, or `local_time` for a time with
  /// no zone. Empty where only the values tell.
  std::vector<std::string> types() const;
  /// Those whose tables the query reads.
  const std::vector<std::string>& predicates() const;
  /// Whether it reads a table about the database, such as `varve_status`.
  bool reads_system_table() const;
  /// Those of the Result.
  std::vector<std::string> warnings() const;

  /// These throw Error. The caller releases what they write.
  void schema(ArrowSchema* out);
  bool next(ArrowArray* out);

  /// The stream reports an Error as EIO, or as EINTR if it was cancelled, with the same text.
  void export_to(ArrowArrayStream* out) &&;

  /// For the library's own layers.
  struct State;

 private:
  std::unique_ptr<State> state_;
};

}  // namespace varve
