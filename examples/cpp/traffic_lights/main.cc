// CSV lines, to changes, to the first model, to its faulty lights as CSV.
//   traffic_lights rules.vl < changes.csv
#include <varve/varve.h>

#include <iostream>

// clang-format off
struct Change { varve::Timestamp at; int id; std::string color; };
struct Faulty { varve::Timestamp at; int id; varve::Timestamp since; };
VARVE_FACT(Change, "change");
VARVE_FACT(Faulty, "faulty");
// clang-format on

int main(int argc, char** argv) try {
  const auto program = varve::Program::from_file(argc > 1 ? argv[1] : "rules.vl");
  const auto parse = [&](const std::string& line) {
    const auto a = line.find(','), b = line.rfind(',');
    const auto at = varve::value_as<varve::Timestamp>(program.parse_time(line.substr(0, a)));
    return Change{at, std::stoi(line.substr(a + 1)), line.substr(b + 1)};
  };
  const auto iso = [](varve::Timestamp at) { return varve::to_string(at).substr(1); };
  auto models = std::views::istream<std::string>(std::cin) | std::views::drop(1) |
                std::views::transform(parse) | varve::saturate(program);
  for (const auto& [at, id, since] : models.front() | varve::facts<Faulty>) {
    std::cout << iso(at) << ',' << id << ',' << iso(since) << '\n';
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
