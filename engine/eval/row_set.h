#pragma once

#include <absl/functional/function_ref.h>

#include <span>

#include "engine/plan/state_plan.h"
#include "storage/value/pool.h"

namespace varve {

/// A sorted set of rows of any shapes, of which a copy costs nothing.
///
/// It is a treap whose nodes are shared between copies, so a change copies one path. A row's
/// priority is its hash. Equal sets therefore have equal trees, however they came about, and
/// comparing two costs only as much as they do not share.
///
/// A set and its copies belong to one thread, and their words to one pool.
class RowSet {
 public:
  /// Returning true stops the visit.
  using Visit = absl::FunctionRef<bool(const Word*)>;
  using VisitAny = absl::FunctionRef<void(const RowShape&, const Word*)>;

  RowSet() = default;
  RowSet(const RowSet& other) : root_(share(other.root_)) {}
  RowSet(RowSet&& other) noexcept : root_(std::exchange(other.root_, nullptr)) {}
  RowSet& operator=(RowSet other) noexcept {
    std::swap(root_, other.root_);
    return *this;
  }
  ~RowSet() {
    if (root_ != nullptr) release(root_);
  }

  bool empty() const { return root_ == nullptr; }
  std::size_t size() const { return empty() ? 0 : root_->size; }
  std::uint64_t hash() const { return empty() ? 0 : root_->tree_hash; }
  bool operator==(const RowSet& other) const { return equal(root_, other.root_); }

  /// The row that agrees with this one in RowShape::order, or null.
  const Word* find(const RowShape& shape, const Word* row) const;
  /// Adds the row, in place of that one if there is any.
  void put(const RowShape& shape, const Word* row);
  /// `row` may point into the set.
  void erase(const RowShape& shape, const Word* row);

  /// The rows whose first words in RowShape::order are `prefix`. If the time comes next there, only
  /// those in `times`. Returns whether it was stopped.
  bool visit(const RowShape& shape, std::span<const Word> prefix, TimeRange times, bool backward,
             Visit visit) const;
  void for_each(VisitAny visit) const { for_each_expired(kMaxTime, visit); }

  /// The first time after which some row is of no use, or kMaxTime.
  Word first_expiry() const { return empty() ? kMaxTime : root_->tree_expiry; }
  /// These concern the rows that are of no use after `time`.
  void for_each_expired(Word time, VisitAny visit) const;
  void drop_expired(Word time) {
    if (!empty() && root_->tree_expiry <= time) root_ = without_expired(root_, time);
  }

  /// Visits what turns this set into the other: the rows to erase, and the rows to put.
  void compare_with(const RowSet& other, VisitAny erased, VisitAny put) const;

  /// Of all sets of this thread.
  static std::size_t memory();

 private:
  struct Node {
    std::uint32_t owners;
    std::uint32_t size;
    const RowShape* shape;
    Node* left;
    Node* right;
    std::uint64_t priority;
    std::uint64_t tree_hash;
    Word tree_expiry;

    Word* row() { return reinterpret_cast<Word*>(this + 1); }
    const Word* row() const { return reinterpret_cast<const Word*>(this + 1); }
    Word value() const { return shape->has_value ? row()[shape->types.size() - 1] : 0; }
    Word expiry() const;
    Node* update();
  };
  struct Range;

  /// Those that take a node and return one take over a reference, and give one back.
  static Node* share(Node* node) {
    if (node != nullptr) ++node->owners;
    return node;
  }
  static void release(Node* node);
  static Node* make(const RowShape& shape, const Word* row, std::uint64_t priority);
  static Node* own(Node* node);
  static std::pair<Node*, Node*> split(Node* tree, const Node& at);
  static Node* join(Node* left, Node* right);
  static Node* with(Node* tree, Node* node);
  static Node* without(Node* tree, const RowShape& shape, const Word* row);
  static Node* without_root(Node* tree);
  static Node* without_expired(Node* tree, Word time);
  static bool equal(const Node* a, const Node* b);
  static bool visit_range(const Node* tree, const Range& range);
  static void visit_expired(const Node* tree, Word time, VisitAny visit);
  static void compare(Node* old_tree, Node* new_tree, VisitAny erased, VisitAny put);

  Node* root_ = nullptr;
};

}  // namespace varve
