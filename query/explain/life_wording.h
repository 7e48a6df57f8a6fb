#pragma once

#include <string>
#include <vector>

#include "varve/life.h"

/// The words in the picture of a life. All are printable.
namespace varve {

/// Such as `1.1e209 explanations`, or why that is not known.
std::string life_headline(const Life& life);
/// What the legend calls model 1.
std::string name_first_model(const Life& life);
/// `86%`. It is never rounded to 0 or 100.
std::string as_percent(double probability);
std::string name_track(const Life::Track& track);
/// Empty if the track is not divided.
std::string name_lane(const Life::Track& track, const Life::Lane& lane);
/// What a fact has besides its time, its key and its lane's values.
std::string name_details(const Life::Track& track, const Fact& fact);
std::string describe_step(const Life& life);
/// In which models some facts hold. Empty for those that no choice bears on.
std::string describe_support(const Life& life, Life::Track::Role role, const Life::Count& count);
/// Its times, and a line for each lane that has facts there.
std::string describe_cell(const Life& life, std::size_t cell);

}  // namespace varve
