#include "engine/eval/row_set.h"

#include <algorithm>

#include "storage/records/moment.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

thread_local std::size_t row_set_bytes = 0;

/// Not by the address of a pooled blob, so that rows are visited in the same order in every run.
int compare_words(const Type* type, Word a, Word b) {
  if (a == b) return 0;
  return type->blob() ? compare_encoded(type, a, b) : a < b ? -1 : 1;
}

int compare_rows(const RowShape& shape, const Word* row, const RowShape& other_shape,
                 const Word* other) {
  if (shape.id != other_shape.id) return shape.id < other_shape.id ? -1 : 1;
  for (const std::uint32_t slot : shape.order) {
    if (row[slot] != other[slot]) return compare_words(shape.types[slot], row[slot], other[slot]);
  }
  return 0;
}

}  // namespace

struct RowSet::Range {
  const RowShape& shape;
  std::span<const Word> prefix;
  TimeRange times;
  bool backward;
  Visit visit;

  /// Negative if the node lies before the range, and positive if after it.
  int place_of(const Node& node) const {
    if (node.shape != &shape) return node.shape->id < shape.id ? -1 : 1;
    for (std::size_t i = 0; i < prefix.size(); ++i) {
      const std::uint32_t slot = shape.order[i];
      if (node.row()[slot] != prefix[i])
        return compare_words(shape.types[slot], node.row()[slot], prefix[i]);
    }
    if (prefix.size() == shape.order.size() || shape.order[prefix.size()] != 0) return 0;
    return node.row()[0] < times.first ? -1 : node.row()[0] > times.last ? 1 : 0;
  }
};

std::size_t RowSet::memory() { return row_set_bytes; }

Word RowSet::Node::expiry() const {
  if (!shape->lifetime) return kMaxTime;
  return static_cast<Word>(std::min<Moment>(Moment{row()[0]} + *shape->lifetime, kMaxTime));
}

RowSet::Node* RowSet::Node::update() {
  size = 1;
  tree_hash = hash_word(priority, value());
  tree_expiry = expiry();
  for (const Node* child : {left, right}) {
    if (child == nullptr) continue;
    size += child->size;
    tree_hash += child->tree_hash;
    tree_expiry = std::min(tree_expiry, child->tree_expiry);
  }
  return this;
}

RowSet::Node* RowSet::make(const RowShape& shape, const Word* row, std::uint64_t priority) {
  const std::size_t bytes = sizeof(Node) + shape.types.size() * sizeof(Word);
  Node* node = new (::operator new(bytes)) Node{.owners = 1, .shape = &shape, .priority = priority};
  row_set_bytes += bytes;
  std::copy_n(row, shape.types.size(), node->row());
  return node;
}

void RowSet::release(Node* node) {
  while (node != nullptr && --node->owners == 0) {
    release(node->left);
    row_set_bytes -= sizeof(Node) + node->shape->types.size() * sizeof(Word);
    ::operator delete(std::exchange(node, node->right));
  }
}

/// One that may be changed, and must then be updated.
RowSet::Node* RowSet::own(Node* node) {
  if (node->owners == 1) return node;
  Node* copy = make(*node->shape, node->row(), node->priority);
  copy->left = share(node->left);
  copy->right = share(node->right);
  --node->owners;
  return copy;
}

std::pair<RowSet::Node*, RowSet::Node*> RowSet::split(Node* tree, const Node& at) {
  if (tree == nullptr) return {};
  tree = own(tree);
  if (compare_rows(*tree->shape, tree->row(), *at.shape, at.row()) < 0) {
    const auto [left, right] = split(tree->right, at);
    tree->right = left;
    return {tree->update(), right};
  }
  const auto [left, right] = split(tree->left, at);
  tree->left = right;
  return {left, tree->update()};
}

RowSet::Node* RowSet::join(Node* left, Node* right) {
  if (left == nullptr || right == nullptr) return left == nullptr ? right : left;
  if (left->priority > right->priority) {
    left = own(left);
    left->right = join(left->right, right);
    return left->update();
  }
  right = own(right);
  right->left = join(left, right->left);
  return right->update();
}

RowSet::Node* RowSet::with(Node* tree, Node* node) {
  if (tree == nullptr || node->priority > tree->priority) {
    std::tie(node->left, node->right) = split(tree, *node);
    return node->update();
  }
  const int order = compare_rows(*node->shape, node->row(), *tree->shape, tree->row());
  if (order == 0) {
    node->left = share(tree->left);
    node->right = share(tree->right);
    release(tree);
    return node->update();
  }
  tree = own(tree);
  Node*& child = order < 0 ? tree->left : tree->right;
  child = with(child, node);
  return tree->update();
}

RowSet::Node* RowSet::without_root(Node* tree) {
  Node* left = share(tree->left);
  Node* right = share(tree->right);
  release(tree);
  return join(left, right);
}

RowSet::Node* RowSet::without(Node* tree, const RowShape& shape, const Word* row) {
  if (tree == nullptr) return nullptr;
  const int order = compare_rows(shape, row, *tree->shape, tree->row());
  if (order == 0) return without_root(tree);
  tree = own(tree);
  Node*& child = order < 0 ? tree->left : tree->right;
  child = without(child, shape, row);
  return tree->update();
}

RowSet::Node* RowSet::without_expired(Node* tree, Word time) {
  if (tree == nullptr || tree->tree_expiry > time) return tree;
  if (tree->expiry() <= time) {
    Node* left = share(tree->left);
    Node* right = share(tree->right);
    release(tree);
    return join(without_expired(left, time), without_expired(right, time));
  }
  tree = own(tree);
  tree->left = without_expired(tree->left, time);
  tree->right = without_expired(tree->right, time);
  return tree->update();
}

bool RowSet::equal(const Node* a, const Node* b) {
  if (a == b) return true;
  return a != nullptr && b != nullptr && a->tree_hash == b->tree_hash &&
         compare_rows(*a->shape, a->row(), *b->shape, b->row()) == 0 && a->value() == b->value() &&
         equal(a->left, b->left) && equal(a->right, b->right);
}

const Word* RowSet::find(const RowShape& shape, const Word* row) const {
  for (const Node* node = root_; node != nullptr;) {
    const int order = compare_rows(shape, row, *node->shape, node->row());
    if (order == 0) return node->row();
    node = order < 0 ? node->left : node->right;
  }
  return nullptr;
}

void RowSet::put(const RowShape& shape, const Word* row) {
  std::uint64_t priority = hash_word(0, shape.id);
  for (const std::uint32_t slot : shape.order) priority = hash_word(priority, row[slot]);
  root_ = with(root_, make(shape, row, priority));
}

void RowSet::erase(const RowShape& shape, const Word* row) { root_ = without(root_, shape, row); }

bool RowSet::visit_range(const Node* tree, const Range& range) {
  while (tree != nullptr) {
    const int place = range.place_of(*tree);
    if (place == 0 &&
        (visit_range(range.backward ? tree->right : tree->left, range) || range.visit(tree->row())))
      return true;
    tree = place < 0 || (place == 0 && !range.backward) ? tree->right : tree->left;
  }
  return false;
}

bool RowSet::visit(const RowShape& shape, std::span<const Word> prefix, TimeRange times,
                   bool backward, Visit visit) const {
  return visit_range(root_, {shape, prefix, times, backward, visit});
}

void RowSet::visit_expired(const Node* tree, Word time, VisitAny visit) {
  for (; tree != nullptr && tree->tree_expiry <= time; tree = tree->right) {
    visit_expired(tree->left, time, visit);
    if (tree->expiry() <= time) visit(*tree->shape, tree->row());
  }
}

void RowSet::for_each_expired(Word time, VisitAny visit) const {
  visit_expired(root_, time, visit);
}

// Of two different roots, the one with the higher priority cannot be in the other tree.
void RowSet::compare(Node* old_tree, Node* new_tree, VisitAny erased, VisitAny put) {
  if (old_tree == new_tree) return;
  if (old_tree == nullptr) return visit_expired(new_tree, kMaxTime, put);
  if (new_tree == nullptr) return visit_expired(old_tree, kMaxTime, erased);
  if (compare_rows(*old_tree->shape, old_tree->row(), *new_tree->shape, new_tree->row()) == 0) {
    compare(old_tree->left, new_tree->left, erased, put);
    if (old_tree->value() != new_tree->value()) put(*new_tree->shape, new_tree->row());
    return compare(old_tree->right, new_tree->right, erased, put);
  }
  const bool is_erased = old_tree->priority > new_tree->priority;
  const Node& lone = is_erased ? *old_tree : *new_tree;
  RowSet left;
  RowSet right;
  std::tie(left.root_, right.root_) = split(share(is_erased ? new_tree : old_tree), lone);
  is_erased ? compare(lone.left, left.root_, erased, put)
            : compare(left.root_, lone.left, erased, put);
  (is_erased ? erased : put)(*lone.shape, lone.row());
  is_erased ? compare(lone.right, right.root_, erased, put)
            : compare(right.root_, lone.right, erased, put);
}

void RowSet::compare_with(const RowSet& other, VisitAny erased, VisitAny put) const {
  compare(root_, other.root_, erased, put);
}

}  // namespace varve
