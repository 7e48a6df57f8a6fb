// Stores one sighting and prints the ship's legs so far. Each call is a restart.
//   geo rules.vl DB TIME SHIP LATITUDE LONGITUDE
#include <varve/varve.h>

#include <array>
#include <iostream>

#include "point.h"

struct Sighting {
  int at;
  std::string ship;
  geo::Point place;
};
VARVE_FACT(Sighting, "sighting");

struct Leg {
  int at;
  std::string ship;
  geo::Point from, to;
  int km;
};
VARVE_FACT(Leg, "leg");

int main(int argc, char** argv) try {
  if (argc != 7) throw std::invalid_argument("usage: geo RULES DB TIME SHIP LATITUDE LONGITUDE");
  const Sighting seen{std::stoi(argv[3]), argv[4],
                      geo::make_point(std::stod(argv[5]), std::stod(argv[6]))};
  varve::Options options;
  geo::add_to(options.extensions);

  const auto program = varve::Program::from_file(argv[1], options.extensions);
  auto database = std::filesystem::exists(argv[2])
                      ? varve::Database::open(argv[2], options)
                      : varve::Database::create(argv[2], program, options);
  varve::insert(database, std::array{seen});
  database.run();

  const auto same_ship = [&](const Leg& leg) { return leg.ship == seen.ship; };
  for (const Leg& leg :
       database.snapshot().model() | varve::facts<Leg> | std::views::filter(same_ship)) {
    std::cout << leg.at << ": " << leg.from << " to " << leg.to << ", " << leg.km << " km\n";
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
