#include "query/explain/life_svg.h"

#include <absl/strings/str_replace.h>
#include <fmt/format.h>

#include <cmath>

#include "query/format/width.h"

namespace varve {
namespace svg {
namespace {

std::string number(double value) { return fmt::format("{}", std::round(100 * value) / 100); }

SvgElement filled_with(SvgElement element, const Paint& paint) {
  element.attributes.emplace_back("fill", paint.colour);
  if (paint.opacity < 1) element.attributes.emplace_back("fill-opacity", number(paint.opacity));
  return element;
}

/// XML cannot hold U+FFFE and U+FFFF in any form.
std::string escaped(const std::string& text) {
  return absl::StrReplaceAll(text, {{"&", "&amp;"},
                                    {"<", "&lt;"},
                                    {">", "&gt;"},
                                    {"\"", "&quot;"},
                                    {"\xEF\xBF\xBE", "\xEF\xBF\xBD"},
                                    {"\xEF\xBF\xBF", "\xEF\xBF\xBD"}});
}

}  // namespace

double width_of(std::string_view text) {
  return kLetterWidth * static_cast<double>(terminal_width(text));
}

std::string fitted(std::string_view text, double width) {
  return cut_to_width(text, static_cast<std::size_t>(std::max(1.0, width / kLetterWidth + 0.01)));
}

SvgElement canvas(double width, double height) {
  return {"svg",
          {{"xmlns", "http://www.w3.org/2000/svg"},
           {"width", number(width)},
           {"height", number(height)},
           {"viewBox", fmt::format("0 0 {} {}", number(width), number(height))},
           {"font-family", "ui-monospace, 'DejaVu Sans Mono', Menlo, Consolas, monospace"},
           {"font-size", "12"}}};
}

SvgElement rect(const Box& box, const Paint& paint) {
  return filled_with({"rect",
                      {{"x", number(box.x)},
                       {"y", number(box.y)},
                       {"width", number(box.width)},
                       {"height", number(box.height)}}},
                     paint);
}

SvgElement text(double x, double y, std::string content, const Paint& paint,
                std::string_view anchor) {
  SvgElement element{"text", {{"x", number(x)}, {"y", number(y + 4)}}, std::move(content)};
  if (anchor != "start") element.attributes.emplace_back("text-anchor", anchor);
  return filled_with(std::move(element), paint);
}

SvgElement with(SvgElement element, std::string attribute, std::string value) {
  element.attributes.emplace_back(std::move(attribute), std::move(value));
  return element;
}

SvgElement with_tooltip(SvgElement element, std::string tooltip) {
  element.children.push_back({.name = "title", .text = std::move(tooltip)});
  return element;
}

void Path::add(const Box& box) {
  if (box.height <= 0) return;
  move_to(box.x, box.y);
  steps_ += fmt::format("h{0}v{1}h-{0}z", number(box.width), number(box.height));
}

void Path::add_dot(double x, double y, double radius) {
  move_to(x - radius, y);
  steps_ +=
      fmt::format("a{0} {0} 0 0 0 {1} 0a{0} {0} 0 0 0 -{1} 0", number(radius), number(2 * radius));
}

void Path::move_to(double x, double y) { steps_ += fmt::format("M{} {}", number(x), number(y)); }
void Path::line_to(double x, double y) { steps_ += fmt::format("L{} {}", number(x), number(y)); }

SvgElement Path::filled(const Paint& paint) const {
  return filled_with({"path", {{"d", steps_}}}, paint);
}

SvgElement Path::stroked(const Paint& paint, double width) const {
  return {"path",
          {{"d", steps_},
           {"fill", "none"},
           {"stroke", std::string(paint.colour)},
           {"stroke-opacity", number(paint.opacity)},
           {"stroke-width", number(width)},
           {"stroke-linejoin", "round"}}};
}

}  // namespace svg

std::string to_string(const SvgElement& element) {
  std::string out = '<' + element.name;
  for (const auto& [name, value] : element.attributes)
    out += fmt::format(" {}=\"{}\"", name, svg::escaped(value));
  out += '>' + svg::escaped(element.text);
  for (const SvgElement& child : element.children) out += to_string(child);
  return out + "</" + element.name + '>';
}

}  // namespace varve
