#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "varve/snapshot.h"

/// One entity's life on a line: its events, where it is in doubt, the alternatives there, and its
/// first model. No model is listed, so it does not matter how many there are.
namespace varve {

struct LifeOptions {
  std::optional<Value> from;    ///< At or after this time.
  std::optional<Value> to;      ///< Before this time.
  std::size_t max_cells = 240;  ///< At least 10.
  /// Those to show. With none, it shows the entity's own, but not those that `weigh` reads unless
  /// a rule chooses them.
  std::vector<std::string> predicates;
};

/// The facts of a range of times, counted in cells of one round length.
struct Life {
  /// Of the last two, only the facts so far are told, and none of an uncertain predicate counts as
  /// certain.
  enum class Kind { Settled, Doubtful, Impossible, Unfinished, NotRun };
  /// What makes model 1 the first.
  enum class Order { None, Cost, Weight };

  struct Count {
    std::uint64_t facts = 0;    ///< That some model has.
    std::uint64_t certain = 0;  ///< That all have.
    std::uint64_t first = 0;    ///< That model 1 has.
    double expected = 0;        ///< With `has_probabilities`, the sum of the facts' probabilities.
    std::optional<Fact> fact;   ///< If there is just one, and its track has few in the range.
  };

  struct Lane {
    /// What its facts have in the track's `columns`. The lane of all other facts has no values.
    std::vector<Value> values;
    std::vector<Count> cells;
  };

  /// Some facts of one predicate.
  struct Track {
    /// The last two are an input's revisions. There, a model "has" a fact if it makes that change.
    enum class Role { Loaded, Settled, Uncertain, Added, Removed };

    std::string predicate;
    Role role = Role::Loaded;
    std::vector<std::size_t> columns;  ///< Those that divide it into lanes.
    std::vector<std::size_t> details;  ///< The others, without the time and the entity's key.
    std::vector<Lane> lanes;
    std::vector<std::uint64_t> times;  ///< For each cell, at how many times it has facts.
  };

  /// The facts of one cell that some models have, and not all.
  struct Doubt {
    std::uint64_t facts = 0;
    /// With `has_probabilities`, how many of them the best guess for each is expected to get wrong.
    double errors = 0;
  };

  std::string subject;  ///< Such as `pallet = "p7"`. Empty without `partition by`.
  Kind kind = Kind::Settled;
  Order order = Order::None;
  std::uint64_t models = 0;  ///< As in Status.
  double log10_models = 0;
  bool only_best = false;  ///< It is of Snapshot::best.
  bool has_probabilities = false;

  /// The times of the first and the last fact of the whole life, if it has any.
  std::optional<std::pair<Value, Value>> span;
  std::optional<Value> history_begins;    ///< If anything is forgotten.
  std::optional<Value> computed_through;  ///< If the life has later facts that are not computed.
  std::optional<Value> failed_at;         ///< Where the last candidates of an impossible one ended.

  /// Cell n is from borders[n] up to borders[n + 1]. A given bound is a border, so the first and
  /// the last cell may be shorter than `step`. The greatest time of all belongs to the last cell.
  std::vector<Value> borders;
  Value step;
  std::vector<Track> tracks;
  std::vector<Doubt> doubt;  ///< For each cell.
  /// The first and last cells of each stretch in doubt. A cell with facts and no doubt ends one.
  std::vector<std::pair<std::size_t, std::size_t>> stretches;

  std::vector<Count> timeless;  ///< The first few facts in doubt that have no time.
  std::uint64_t timeless_facts = 0;
  std::vector<std::string> left_out;  ///< The entity's predicates that it does not show.
};

/// Under `partition by`, the snapshot must be that of one entity. Throws Error::Kind::Usage if it
/// is not, or if the range is empty.
Life read_life(const Snapshot& snapshot, const LifeOptions& options = {});

/// An element of SVG. Its texts are printable, and not escaped.
struct SvgElement {
  std::string name;
  std::vector<std::pair<std::string, std::string>> attributes;
  std::string text;
  std::vector<SvgElement> children;
};

struct LifeStyle {
  std::size_t width = 1000;  ///< In pixels, and at least 560. Four for each cell look best.
  /// It has a white background. Else it has none, and takes its ink from the text around it.
  bool on_paper = true;
};

/// The picture needs no script, style sheet or other file. For a page that makes links of them,
/// a fact's mark has the attribute `data-fact`, and a cell has `data-from` and `data-to`, which
/// are a narrower range around it. Those are as Program::parse_fact and parse_time read them.
SvgElement draw_life(const Life& life, const LifeStyle& style = {});

/// As a file of SVG, which may also stand within HTML.
std::string to_string(const SvgElement& element);

}  // namespace varve
