#pragma once

#include <varve/functions.h>
#include <varve/host_type.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

namespace geo {

/// In degrees.
struct Point {
  double latitude = 0;
  double longitude = 0;

  auto operator<=>(const Point&) const = default;

  template <typename Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& latitude;
    archive& longitude;
  }

  friend std::ostream& operator<<(std::ostream& out, const Point& point) {
    return out << point.latitude << "N " << point.longitude << "E";
  }
};
VARVE_HOST_TYPE(Point, "point");

inline Point make_point(double latitude, double longitude) {
  if (std::abs(latitude) > 90) throw std::domain_error("a latitude lies between -90 and 90");
  return {latitude, longitude};
}

/// Along a great circle, by the haversine formula.
inline double distance_km(const Point& a, const Point& b) {
  constexpr double kRadians = std::numbers::pi / 180;
  constexpr double kEarthRadiusKm = 6371;
  const auto haversine = [](double degrees) { return (1 - std::cos(degrees * kRadians)) / 2; };
  const double h = haversine(b.latitude - a.latitude) + std::cos(a.latitude * kRadians) *
                                                            std::cos(b.latitude * kRadians) *
                                                            haversine(b.longitude - a.longitude);
  return 2 * kEarthRadiusKm * std::asin(std::sqrt(std::min(h, 1.0)));
}

inline void add_to(varve::Extensions& extensions) {
  varve::add_type<Point>(extensions);
  varve::add_function(extensions, "make_point", make_point);
  varve::add_function(extensions, "distance_km", distance_km);
}

}  // namespace geo
