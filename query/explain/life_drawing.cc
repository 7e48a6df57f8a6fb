#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "query/explain/life_axis.h"
#include "query/explain/life_svg.h"
#include "query/explain/life_wording.h"
#include "query/explain/wording.h"

namespace varve {
namespace {

/// From the top: a headline, the stretches in doubt, a lane for each kind of fact, the axis, and
/// the legend.
///
/// A track whose cells mostly have one time shows each fact as a mark, with model 1 as a line
/// through them. Any other shows bars: how many facts there are, or for rival alternatives
/// their share of the cell's times.
class LifeDrawing {
  using Role = Life::Track::Role;

  static constexpr svg::Paint kInk{};
  static constexpr svg::Paint kFaint{.opacity = 0.68};
  static constexpr svg::Paint kRule{.opacity = 0.13};
  static constexpr svg::Paint kBlank{.opacity = 0.07};
  static constexpr svg::Paint kClear{.opacity = 0};
  static constexpr svg::Paint kLoaded{.opacity = 0.5};
  static constexpr svg::Paint kSoFar{"#9467c8", 0.7};
  static constexpr svg::Paint kCertain{"#3b8fc2"};
  static constexpr svg::Paint kLikely{"#e09422"};
  static constexpr svg::Paint kPossible{"#e09422", 0.3};
  static constexpr svg::Paint kStretch{"#e09422", 0.08};
  static constexpr svg::Paint kBad{"#dc5047"};

  static constexpr double kMargin = 8;
  static constexpr double kLine = 18;  // Of text.
  static constexpr double kWidestMark = 14;
  static constexpr double kClickable = 8;

  /// Where a track's facts of one cell are drawn.
  struct Spot {
    std::size_t cell = 0;
    double x = 0;  ///< Its middle.
    double width = 0;
    double reach = 0;  ///< The width that a mark has to itself.
    double room = 0;   ///< For a label to its right.
  };

 public:
  LifeDrawing(const Life& life, const LifeStyle& style)
      : life_(life),
        style_(style),
        width_(static_cast<double>(std::max<std::size_t>(style.width, 560))) {}

  SvgElement draw() && {
    draw_headline();
    if (!life_.borders.empty()) draw_plot();
    if (life_.tracks.empty())
      draw_note(life_.span ? "No fact lies in this range." : "There is no fact with a time.");
    draw_timeless();
    draw_legend();
    if (!life_.left_out.empty())
      draw_note(fmt::format("Not drawn: {}.", fmt::join(life_.left_out, ", ")));

    SvgElement picture = svg::canvas(width_, y_ + kMargin);
    if (style_.on_paper) {
      picture.attributes.emplace_back("color", "#22262b");
      picture.children.push_back(svg::rect({0, 0, width_, y_ + kMargin}, {"#fff"}));
    }
    for (std::vector<SvgElement>* layer : {&behind_, &shapes_, &cells_, &facts_})
      std::ranges::move(*layer, std::back_inserter(picture.children));
    return picture;
  }

 private:
  static bool is_alternative(const Life::Track& track) { return track.role >= Role::Uncertain; }
  static double ratio(auto part, auto whole) {
    return static_cast<double>(part) / static_cast<double>(whole);
  }

  bool is_doubtful() const { return life_.kind == Life::Kind::Doubtful; }
  bool has_unit_cells() const { return life_.step == Value(std::int64_t{1}); }
  std::size_t cells() const { return life_.borders.size() - 1; }
  double x_at(Moment time) const {
    const Moment from = time_word(life_.borders.front());
    const Moment length = std::max<Moment>(time_word(life_.borders.back()) - from, 1);
    return left_ + (right_ - left_) * std::clamp(ratio(time - from, length), 0.0, 1.0);
  }
  double x_of_border(std::size_t border) const { return x_at(time_word(life_.borders[border])); }
  /// A whole number stands in the middle of its own cell.
  double x_of(Moment time) const {
    return has_unit_cells() ? (x_at(time) + x_at(time + 1)) / 2 : x_at(time);
  }
  bool shows(Moment time) const {
    return time >= time_word(life_.borders.front()) && time < time_word(life_.borders.back());
  }

  void fill(const svg::Path& path, const svg::Paint& paint, std::string_view meaning = {}) {
    if (path.empty()) return;
    shapes_.push_back(path.filled(paint));
    if (!meaning.empty()) legend_.emplace(meaning, paint);
  }

  /// A text that has to be cut is there in full as a tooltip.
  SvgElement label(double x, double y, const std::string& whole, double room,
                   const svg::Paint& paint, std::string_view anchor = "start") const {
    const std::string shown = svg::fitted(whole, room);
    SvgElement text = svg::text(x, y, shown, paint, anchor);
    return shown == whole ? text : svg::with_tooltip(std::move(text), whole);
  }

  void draw_note(const std::string& note) {
    shapes_.push_back(label(kMargin, y_ + kLine / 2, note, width_ - 2 * kMargin, kFaint));
    y_ += kLine;
  }

  void draw_headline() {
    const std::string subject = one_line(life_.subject, 400);
    const std::string headline = life_headline(life_);
    double x = kMargin;
    if (!subject.empty()) {
      shapes_.push_back(svg::with(label(x, y_ + kLine / 2, subject, width_ - 2 * kMargin, kInk),
                                  "font-weight", "bold"));
      const bool fits = svg::width_of(subject + headline) + 4 * kMargin < width_;
      (fits ? x : y_) += fits ? svg::width_of(subject) + 2 * kMargin : kLine;
    }
    shapes_.push_back(
        svg::text(x, y_ + kLine / 2, headline, life_.kind == Life::Kind::Impossible ? kBad : kInk));
    y_ += kLine + 6;
  }

  void draw_plot() {
    lay_columns();
    if (life_.history_begins || life_.computed_through || life_.failed_at) y_ += kLine;
    top_ = y_;
    if (is_doubtful()) draw_doubt();
    for (const Life::Track& track : life_.tracks) draw_track(track);
    y_ = std::max(y_, top_ + kLine);
    for (const auto& [first, last] : life_.stretches)
      behind_.push_back(svg::rect(stretch_box(first, last, top_, y_ - top_), kStretch));
    draw_bounds();
    draw_cells();
    draw_axis();
  }

  /// On the left stand the names of the predicates and of the lanes, and on the right the totals.
  void lay_columns() {
    double names = svg::width_of("in doubt");
    double values = 0;
    double totals = 2 * svg::kLetterWidth;
    for (const Life::Track& track : life_.tracks) {
      names = std::max(names, svg::width_of(name_track(track)));
      for (const Life::Lane& lane : track.lanes) {
        values = std::max(values, svg::width_of(name_lane(track, lane)));
        if (!is_alternative(track)) totals = std::max(totals, svg::width_of(total_of(lane)));
      }
    }
    names_width_ = std::min(names, 0.16 * width_);
    values_width_ = std::min(values, 0.16 * width_);
    left_ = names_width_ + values_width_ + 3 * kMargin + kWidestMark / 2;
    right_ = width_ - totals - 2 * kMargin - kWidestMark / 2;
  }

  static std::string total_of(const Life::Lane& lane) {
    std::uint64_t facts = 0;
    for (const Life::Count& count : lane.cells) facts += count.facts;
    return with_commas(facts);
  }

  /// Where there are marks, it reaches around them.
  svg::Box stretch_box(std::size_t first, std::size_t last, double y, double height) const {
    const auto [from, to] = std::pair(extent_of(first).first, extent_of(last).second);
    return {from, y, to - from, height};
  }
  std::pair<double, double> extent_of(std::size_t cell) const {
    const auto marked = marks_.find(cell);
    return marked != marks_.end() ? marked->second
                                  : std::pair(x_of_border(cell), x_of_border(cell + 1));
  }

  void draw_doubt() {
    constexpr double kHeight = 20;
    for (const Life::Track& track : life_.tracks) {
      if (!is_alternative(track) || !has_marks(track)) continue;
      for (const Spot& spot : spots_of(track)) {
        auto& [from, to] = marks_.try_emplace(spot.cell, spot.x, spot.x).first->second;
        from = std::min(from, spot.x - spot.width / 2);
        to = std::max(to, spot.x + spot.width / 2);
      }
    }
    const auto amount = [&](const Life::Doubt& doubt) {
      return life_.has_probabilities ? doubt.errors : static_cast<double>(doubt.facts);
    };
    // Below that, even the most doubtful cell is all but certain, and should look it.
    const double peak = std::max(0.5, amount(std::ranges::max(life_.doubt, {}, amount)));
    svg::Path stretches;
    svg::Path bars;
    for (const auto& [first, last] : life_.stretches)
      stretches.add(stretch_box(first, last, y_ + kHeight, 3));
    for (std::size_t cell = 0; cell < cells(); ++cell) {
      const double height = (kHeight - 2) * amount(life_.doubt[cell]) / peak;
      bars.add(stretch_box(cell, cell, y_ + kHeight - height, height));
    }
    fill(bars, {kLikely.colour, 0.55});
    fill(stretches, kLikely);
    shapes_.push_back(svg::with_tooltip(
        svg::text(kMargin, y_ + kHeight / 2 + 2, "in doubt", kFaint),
        life_.has_probabilities
            ? "Where explanations differ. A bar is higher the less clear the alternatives are."
            : "Where explanations differ. A bar is higher the more facts they differ in."));
    y_ += kHeight + 7;
  }

  static bool has_marks(const Life::Track& track) {
    std::uint64_t times = 0;
    for (const std::uint64_t in_cell : track.times) times += in_cell;
    return 2 * times <= 3 * (track.times.size() - std::ranges::count(track.times, 0));
  }

  static bool has_shares(const Life::Track& track) {
    return is_alternative(track) && track.lanes.size() > 1 && !has_marks(track);
  }

  static std::uint64_t peak_of(const Life::Track& track) {
    std::uint64_t peak = 0;
    for (const Life::Lane& lane : track.lanes) {
      for (const Life::Count& count : lane.cells) peak = std::max(peak, count.facts);
    }
    return peak;
  }

  std::vector<Spot> spots_of(const Life::Track& track) const {
    const bool are_marks = has_marks(track);
    std::vector<Spot> spots;
    for (std::size_t cell = 0; cell < cells(); ++cell) {
      if (track.times[cell] == 0) continue;
      const auto [from, to] = std::pair(x_of_border(cell), x_of_border(cell + 1));
      Spot& spot = spots.emplace_back(Spot{cell, (from + to) / 2, std::max(to - from, 1.0)});
      for (const Life::Lane& lane : track.lanes) {
        const std::optional<Fact>& fact = lane.cells[cell].fact;
        if (are_marks && fact && track.times[cell] == 1) spot.x = x_of(time_word(fact->values[0]));
      }
    }
    if (!are_marks || spots.empty()) return spots;
    std::vector<double> reaches;
    for (std::size_t i = 0; i < spots.size(); ++i) {
      const bool is_last = i + 1 == spots.size();
      const double before = i == 0 ? width_ : spots[i].x - spots[i - 1].x;
      const double after = is_last ? width_ : spots[i + 1].x - spots[i].x;
      spots[i].reach =
          reaches.emplace_back(std::clamp(0.85 * std::min(before, after), 2.0, kWidestMark));
      spots[i].room = (is_last ? right_ - spots[i].x + kWidestMark : after) - kWidestMark - 4;
    }
    // A mark that is wider than most would seem to last longer.
    std::ranges::sort(reaches);
    for (Spot& spot : spots)
      spot.width = std::min(spot.reach, std::max(reaches[reaches.size() / 4], 4.0));
    return spots;
  }

  void draw_track(const Life::Track& track) {
    const double height = !is_alternative(track) ? 18 : life_.has_probabilities ? 32 : 24;
    const std::vector<Spot> spots = spots_of(track);
    behind_.push_back(svg::rect({kMargin, y_, width_ - 2 * kMargin, 1}, kRule));
    y_ += 3;
    shapes_.push_back(
        svg::with(label(kMargin, y_ + height / 2, name_track(track), names_width_, kInk),
                  "font-weight", "bold"));
    const double top = y_;
    for (const Life::Lane& lane : track.lanes) {
      if (const std::string name = name_lane(track, lane); !name.empty()) {
        shapes_.push_back(label(left_ - kMargin - kWidestMark / 2, y_ + height / 2, name,
                                values_width_, kInk, "end"));
      }
      if (is_alternative(track)) {
        draw_alternatives(track, lane, spots, height);
      } else {
        draw_events(track, lane, spots, height);
      }
      if (has_marks(track)) annotate(track, lane, spots, height);
      y_ += height;
    }
    if (is_alternative(track) && is_doubtful() && has_marks(track))
      draw_first_model(track, spots, top, height);
    y_ += 2;
  }

  void draw_events(const Life::Track& track, const Life::Lane& lane, const std::vector<Spot>& spots,
                   double height) {
    const std::uint64_t peak = peak_of(track);
    const bool are_marks = has_marks(track);
    svg::Path path;
    for (const Spot& spot : spots) {
      const std::uint64_t facts = lane.cells[spot.cell].facts;
      if (facts == 0) continue;
      const double bar = std::max(1.5, (height - 3) * ratio(facts, peak));
      if (are_marks) {
        path.add_dot(spot.x, y_ + height / 2, std::clamp(spot.width / 2, 1.5, 4.0));
      } else {
        path.add({spot.x - spot.width / 2, y_ + height - 1 - bar, spot.width, bar});
      }
    }
    if (track.role == Role::Loaded) {
      fill(path, kLoaded, "in the log");
    } else if (life_.kind == Life::Kind::NotRun) {
      fill(path, kSoFar, "model 1 so far");
    } else {
      fill(path, kCertain, "certain");
    }
    shapes_.push_back(svg::text(width_ - kMargin, y_ + height / 2, total_of(lane), kFaint, "end"));
  }

  /// The paths of some alternatives, from the back to the front.
  struct Stack {
    svg::Path possible;
    svg::Path likely;
    svg::Path certain;
    svg::Path first;
  };

  /// The part of `box` that is filled is the facts' share of `whole`.
  static svg::Box part_of(const svg::Box& box, double facts, std::uint64_t whole) {
    const double height = facts > 0 ? std::max(0.4, box.height * ratio(facts, whole)) : 0;
    return {box.x, box.y + box.height - height, box.width, height};
  }

  static void stack_up(const Life::Count& count, std::uint64_t whole, const svg::Box& box,
                       Stack& stack) {
    stack.certain.add(part_of(box, static_cast<double>(count.certain), whole));
    if (count.certain == count.facts) return;
    stack.possible.add(part_of(box, static_cast<double>(count.facts), whole));
    stack.likely.add(part_of(box, count.expected, whole));
  }

  void fill(const Stack& stack) {
    if (is_doubtful()) {
      fill(stack.possible, kPossible, "possible");
    } else {
      fill(stack.possible, kSoFar, "model 1 so far");
    }
    fill(stack.likely, kLikely, "probability");
    fill(stack.certain, kCertain, "certain");
    fill(stack.first, kInk);
  }

  void draw_alternatives(const Life::Track& track, const Life::Lane& lane,
                         const std::vector<Spot>& spots, double height) {
    const bool shows_first = is_doubtful() && !has_marks(track);
    const std::uint64_t peak = has_marks(track) || has_shares(track) ? 0 : peak_of(track);
    Stack stack;
    svg::Path first;
    std::optional<std::size_t> last_cell;
    for (const Spot& spot : spots) {
      const Life::Count& count = lane.cells[spot.cell];
      if (count.facts == 0) continue;
      const std::uint64_t whole = peak > 0 ? peak : std::max(track.times[spot.cell], count.facts);
      const svg::Box box{spot.x - spot.width / 2, y_ + 2, spot.width, height - 4};
      stack_up(count, whole, box, stack);
      if (!shows_first) continue;
      const double level = part_of(box, static_cast<double>(count.first), whole).y;
      const bool goes_on = std::exchange(last_cell, spot.cell) == spot.cell - 1;
      if (!goes_on) first.move_to(box.x, level);
      first.line_to(spot.x, level);
      if (spot.cell + 1 == cells() || lane.cells[spot.cell + 1].facts == 0)
        first.line_to(box.x + box.width, level);
    }
    fill(stack);
    if (first.empty()) return;
    has_levels_ = true;
    shapes_.push_back(first.stroked({.opacity = 0.8}, 1));
  }

  void draw_first_model(const Life::Track& track, const std::vector<Spot>& spots, double top,
                        double height) {
    svg::Path line;
    svg::Path dots;
    bool is_joined = false;
    for (const Spot& spot : spots) {
      std::size_t taken = 0;
      double y = 0;
      for (std::size_t lane = 0; lane < track.lanes.size(); ++lane) {
        if (track.lanes[lane].cells[spot.cell].first == 0) continue;
        y = top + height * (static_cast<double>(lane) + 0.5);
        dots.add_dot(spot.x, y, std::clamp(spot.width / 4, 1.2, 3.0));
        ++taken;
      }
      // A line would mislead where model 1 has none of the alternatives, or several.
      const bool was_joined = std::exchange(is_joined, taken == 1 && track.lanes.size() > 1);
      if (is_joined) was_joined ? line.line_to(spot.x, y) : line.move_to(spot.x, y);
    }
    if (!line.empty()) shapes_.push_back(line.stroked({.opacity = 0.55}, 1));
    has_dots_ |= !dots.empty();
    fill(dots, kInk);
  }

  void add_fact(const Fact& fact, const svg::Box& box, const std::string& support) {
    constexpr std::size_t kLongestLinked = 4000;
    const std::string text = to_string(fact);
    SvgElement area = svg::with_tooltip(
        svg::rect(box, kClear), one_line(text, 300) + (support.empty() ? "" : "\n") + support);
    if (text.size() <= kLongestLinked) area.attributes.emplace_back("data-fact", text);
    facts_.push_back(std::move(area));
  }

  /// Single facts that have the room get a label, and an area of their own to point at.
  void annotate(const Life::Track& track, const Life::Lane& lane, const std::vector<Spot>& spots,
                double height) {
    for (const Spot& spot : spots) {
      const Life::Count& count = lane.cells[spot.cell];
      if (!count.fact || spot.reach < kClickable) continue;
      add_fact(*count.fact, {spot.x - spot.reach / 2, y_, spot.reach, height},
               describe_support(life_, track.role, count));
      const bool tells_odds = life_.has_probabilities && count.certain == 0;
      const std::string text =
          tells_odds ? as_percent(count.expected) : name_details(track, *count.fact);
      if (text.empty() || spot.room < std::min(svg::width_of(text), 5 * svg::kLetterWidth))
        continue;
      // The line of model 1 runs between the middles of the lanes, so the text keeps outside.
      const bool is_upper = 2 * (&lane - track.lanes.data() + 1) <= std::ssize(track.lanes);
      shapes_.push_back(svg::text(spot.x + (is_alternative(track) ? spot.width / 2 + 2 : 7),
                                  y_ + (!is_alternative(track) ? height / 2
                                        : is_upper             ? 8
                                                               : height - 8),
                                  svg::fitted(text, spot.room), kFaint));
    }
  }

  /// A line down the plot, with a caption on the side that has more room.
  void draw_bound(double x, const std::string& caption, const svg::Paint& paint) {
    const bool is_left = x - left_ < right_ - x;
    shapes_.push_back(svg::rect({x - 0.5, top_ - kLine + 2, 1, y_ - top_ + kLine - 2}, paint));
    shapes_.push_back(label(x + (is_left ? 5 : -5), top_ - kLine / 2, caption,
                            is_left ? width_ - x - 5 : x - 5, paint, is_left ? "start" : "end"));
  }

  void draw_bounds() {
    const auto blank = [&](double from, double to) {
      behind_.push_back(svg::rect({from, top_, to - from, y_ - top_}, kBlank));
    };
    if (const auto& begins = life_.history_begins;
        begins && time_word(*begins) >= time_word(life_.borders.front())) {
      blank(left_, x_at(time_word(*begins)));
      draw_bound(x_at(time_word(*begins)), "history begins at " + readable_time(*begins), kFaint);
    }
    if (const auto& through = life_.computed_through;
        through && Moment{time_word(*through)} + 1 < time_word(life_.borders.back())) {
      const double x = x_at(Moment{time_word(*through)} + 1);
      blank(x, right_);
      draw_bound(x, "not computed after " + readable_time(*through), kFaint);
    }
    if (const auto& failed = life_.failed_at; failed && shows(time_word(*failed)))
      draw_bound(x_of(time_word(*failed)), "the last candidates fail at " + readable_time(*failed),
                 kBad);
  }

  void draw_cells() {
    constexpr std::size_t kZoom = 8;
    const std::size_t around = std::max<std::size_t>(cells() / kZoom / 2, 1);
    for (std::size_t cell = 0; cell < cells(); ++cell) {
      const double x = x_of_border(cell);
      SvgElement area = svg::with_tooltip(
          svg::rect({x, top_, x_of_border(cell + 1) - x, y_ - top_ + kLine}, kClear),
          describe_cell(life_, cell));
      const std::size_t from = cell - std::min(cell, around);
      const std::size_t to = std::min(cell + around + 1, cells());
      if (to - from < cells()) {
        area.attributes.emplace_back("data-from", time_argument(life_.borders[from]));
        area.attributes.emplace_back("data-to", time_argument(life_.borders[to]));
      }
      cells_.push_back(std::move(area));
    }
  }

  void draw_axis() {
    behind_.push_back(svg::rect({kMargin, y_, width_ - 2 * kMargin, 1}, {.opacity = 0.4}));
    double height = 26;
    for (const TimeLabel& tick : label_times(life_.borders.front(), life_.borders.back(),
                                             (right_ - left_) / svg::kLetterWidth)) {
      const double x = x_of(tick.at);
      behind_.push_back(svg::rect({x - 0.5, top_, 1, y_ - top_ + 4}, kBlank));
      const auto write = [&](const std::string& text, double y) {
        const double middle = std::min(x, width_ - svg::width_of(text) / 2 - 2);
        shapes_.push_back(svg::text(middle, y, text, kFaint, "middle"));
      };
      write(tick.text, y_ + 12);
      if (tick.date.empty()) continue;
      write(tick.date, y_ + 26);
      height = 40;
    }
    y_ += height;
  }

  void draw_timeless() {
    if (life_.timeless.empty()) return;
    draw_note("In doubt, and without a time:");
    Stack stack;
    for (const Life::Count& count : life_.timeless) {
      const svg::Box box{kMargin, y_ + 2, kWidestMark, kLine - 4};
      stack_up(count, 1, box, stack);
      if (count.first > 0) stack.first.add_dot(box.x + box.width / 2, y_ + kLine / 2, 3);
      const Fact& fact = count.fact.value();
      const std::string text = svg::fitted(one_line(to_string(fact)), width_ - 100);
      const double x = 2 * kMargin + kWidestMark;
      shapes_.push_back(svg::text(x, y_ + kLine / 2, text, kInk));
      if (life_.has_probabilities) {
        shapes_.push_back(svg::text(x + svg::width_of(text) + kMargin, y_ + kLine / 2,
                                    as_percent(count.expected), kFaint));
      }
      add_fact(fact, {kMargin, y_, x + svg::width_of(text) - kMargin, kLine},
               describe_support(life_, Role::Uncertain, count));
      y_ += kLine;
    }
    has_dots_ |= !stack.first.empty();
    fill(stack);
    if (const std::uint64_t more = life_.timeless_facts - life_.timeless.size(); more > 0)
      draw_note(fmt::format("and {} more", with_commas(more)));
    y_ += kMargin;
  }

  /// It has only what the picture has.
  void draw_legend() {
    double x = kMargin;
    const auto place = [&](const std::string& text) {
      const double width = svg::width_of(text) + 16;
      if (x + width > width_) std::tie(x, y_) = std::pair(kMargin, y_ + kLine);
      shapes_.push_back(svg::text(x + 16, y_ + kLine / 2, text, kFaint));
      return svg::Box{std::exchange(x, x + width + 20), y_ + 4, 10, 10};
    };
    for (const auto& [meaning, paint] : legend_) {
      const svg::Box box = place(std::string(meaning));
      shapes_.push_back(svg::rect(box, paint));
    }
    svg::Path first;
    if (has_dots_) {
      const svg::Box box = place(name_first_model(life_));
      first.add_dot(box.x + 5, box.y + 5, 3);
    }
    if (has_levels_) {
      const svg::Box box = place(has_dots_ ? "its part of a bar" : name_first_model(life_));
      first.add({box.x, box.y + 4, box.width, 1.5});
    }
    fill(first, kInk);
    if (x > kMargin) y_ += kLine;
    if (std::ranges::all_of(life_.tracks, has_marks)) return;
    draw_note(fmt::format("Each bar covers {}.", describe_step(life_)));
    if (std::ranges::any_of(life_.tracks, has_shares))
      draw_note("An alternative's bar is as high as its share of the cases.");
  }

  const Life& life_;
  const LifeStyle& style_;
  double width_;
  double y_ = kMargin;  // Where the next part goes.
  double names_width_ = 0;
  double values_width_ = 0;
  double left_ = 0;  // Of the plot.
  double right_ = 0;
  double top_ = 0;
  std::map<std::size_t, std::pair<double, double>> marks_;  // For a cell, where they begin and end.
  std::map<std::string_view, svg::Paint> legend_;
  bool has_dots_ = false;
  bool has_levels_ = false;
  // The layers, from the back to the front. The last two are clear, and take the pointer.
  std::vector<SvgElement> behind_;
  std::vector<SvgElement> shapes_;
  std::vector<SvgElement> cells_;
  std::vector<SvgElement> facts_;
};

}  // namespace

SvgElement draw_life(const Life& life, const LifeStyle& style) {
  return LifeDrawing(life, style).draw();
}

}  // namespace varve
