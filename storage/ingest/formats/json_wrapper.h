#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "storage/ingest/formats/json_outline.h"
#include "storage/ingest/formats/named_fields.h"

namespace varve {

/// One of the objects around the record that is being read, with the collection in it that leads
/// there. `--records orders.items` has two: the document with `orders`, and an order with `items`.
///
/// The records are offered its other members by their own names, and by their whole paths such as
/// `orders.id`. Those of the document have the path `$.id`.
struct JsonWrapper {
  struct Member {
    std::string name;
    std::string text;
    Cell::Form form;
  };

  /// Keeps the wanted members of `object`, which is the wrapper's text with `null` in the
  /// collection's place. Throws CellFault if that is malformed.
  void read_members(std::string_view object, std::string_view path, NamedFields& names,
                    const Mending& mending);
  void offer(std::string_view path, NamedFields& names) const;

  /// A follower stores these bytes.
  void encode(std::string& out) const;
  static JsonWrapper decode(std::string_view& in);

  bool has_keys = false;  ///< The collection is an object, whose values are the items.
  std::size_t depth = 0;  ///< How many objects must close after it.
  std::size_t begin = 0;  ///< The part of the path that lies between the wrapper and its items.
  std::size_t end = 0;
  bool is_whole = true;  ///< The members after the collection are known too.
  std::string key;       ///< Of the present item.
  std::vector<Member> members;
  std::vector<std::string> other_names;  ///< The first few of all, for a message. Not stored.
};

}  // namespace varve
