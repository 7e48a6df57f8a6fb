#pragma once

#include <filesystem>
#include <span>

#include "explorer/call.h"

/// A load may number the models anew, so a number alone cannot be kept in an address. A *mark* goes
/// with it, and says what that model assumed: its choices and its revisions. In a later version of
/// the database, the same explanation is the model that has assumed the same up to the mark's time.
///
///   NUMBER~VERSION~HASH~TIME~KEY   the hash of the assumptions, and the key of their entity
///   NUMBER~VERSION                 one that the page makes itself. It holds for that version alone
namespace varve::explorer {

/// It differs once another database has taken that place. Empty if there is none.
std::string identity_of(const std::filesystem::path& database);

/// By number, for those models of the entity, or of the database if `key` is empty. There are none
/// unless the request asks for `marks`. Models that come after too many facts get none either.
Json marks_json(const Call& call, std::span<const Value> key, std::span<const std::size_t> models);
/// The same for the `model` of the whole database that the request names, if it names one.
Json marks_json(const Call& call);

/// An item for each `mark` of the request whose number may now mean another model. It has the
/// number that it `was`, its number and `mark` `now` if it is found, and a sentence as `message`.
Json renumbered_json(const Call& call);

}  // namespace varve::explorer
