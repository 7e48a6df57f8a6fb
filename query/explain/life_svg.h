#pragma once

#include <string>
#include <string_view>

#include "varve/life.h"

/// The few shapes that the picture of a life is made of. They are styled by attributes alone, since
/// a page's content security policy may forbid style sheets and `style`.
namespace varve::svg {

/// The colours can be seen on both light and dark.
struct Paint {
  std::string_view colour = "currentColor";
  double opacity = 1;
};

struct Box {
  double x = 0;
  double y = 0;
  double width = 0;
  double height = 0;
};

/// All text is in a monospaced font, so that its width is known here.
inline constexpr double kLetterWidth = 7.3;
double width_of(std::string_view text);
/// The text, or its beginning and `…`.
std::string fitted(std::string_view text, double width);

SvgElement canvas(double width, double height);
SvgElement rect(const Box& box, const Paint& paint);
/// `y` is its middle, and `anchor` is `start`, `middle` or `end`.
SvgElement text(double x, double y, std::string content, const Paint& paint,
                std::string_view anchor = "start");
SvgElement with(SvgElement element, std::string attribute, std::string value);
SvgElement with_tooltip(SvgElement element, std::string tooltip);

/// Many shapes as one element, which keeps the picture small.
class Path {
 public:
  void add(const Box& box);
  void add_dot(double x, double y, double radius);
  void move_to(double x, double y);
  void line_to(double x, double y);

  bool empty() const { return steps_.empty(); }
  SvgElement filled(const Paint& paint) const;
  SvgElement stroked(const Paint& paint, double width) const;

 private:
  std::string steps_;
};

}  // namespace varve::svg
