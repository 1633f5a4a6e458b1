#include "report/chart.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "report/html.hpp"

namespace trimtab::report {
namespace {

// In the units of the SVG, which are about pixels.
constexpr double kWidth = 480;
constexpr double kChartHeight = 236;
constexpr double kPictureHeight = 320;
constexpr double kTop = 8;
constexpr double kRight = kWidth - 18;
constexpr double kFoot = 36;
constexpr double kLetterWidth = 7;
/// A round number this close beyond an edge still gets its tick, as 0 does beside the first cell.
constexpr double kTickSlack = 5;
constexpr std::size_t kMostDots = 40;
/// A line this many times as long as the chart is high fills an area, and would hide the others.
constexpr double kDenseTravel = 30;

std::vector<double> coordinates(const Chart& chart, bool along_x) {
  std::vector<double> values;
  for (const Series& series : chart.series) {
    for (const Point& point : series.points) values.push_back(along_x ? point.x : point.y);
  }
  if (const std::optional<Picture>& picture = chart.picture) {
    for (const Point& corner : {picture->low, picture->high})
      values.push_back(along_x ? corner.x : corner.y);
  }
  for (const Rule& rule : chart.rules) {
    if (rule.upright == along_x) values.push_back(rule.at);
  }
  return values;
}

/// The rectangle of the plot, and how values map into it.
class Plot {
 public:
  explicit Plot(const Chart& chart)
      : x_(chart.x_kind, coordinates(chart, true)),
        y_(chart.y_kind, coordinates(chart, false)),
        bottom_((chart.picture ? kPictureHeight : kChartHeight) - kFoot) {
    for (const Axis::Tick& tick : y_.ticks()) {
      left_ = std::max(left_, 10 + kLetterWidth * static_cast<double>(tick.label.size()));
    }
    if (!chart.equal_scales) return;
    const double ratio = (y_.span() / (bottom_ - kTop)) / (x_.span() / (kRight - left_));
    if (ratio > 1) x_.stretch(ratio);
    if (ratio > 0 && ratio < 1) y_.stretch(1 / ratio);
  }

  [[nodiscard]] double height() const { return bottom_ + kFoot; }

  [[nodiscard]] Point place(Point point) const {
    return {across(x_.fraction(point.x)), down(y_.fraction(point.y))};
  }

  /// The axes lie along the plot's edges, or along those of a picture, which may not fill it.
  [[nodiscard]] std::string grid(const Chart& chart) const {
    const Point low = chart.picture ? place(chart.picture->low) : Point{left_, bottom_};
    const Point high = chart.picture ? place(chart.picture->high) : Point{kRight, kTop};
    std::string svg;
    for (const Axis::Tick& tick : y_.ticks()) {
      const double y = down(tick.fraction);
      if (y > low.y + kTickSlack || y < high.y - kTickSlack) continue;
      svg += line("grid", {low.x, y}, {high.x, y}) + text("end", {low.x - 7, y + 4}, tick.label);
    }
    svg += line("axis", low, {high.x, low.y});
    double free_from = 0;
    for (const Axis::Tick& tick : x_.ticks()) {
      const double x = across(tick.fraction);
      if (x < low.x - kTickSlack || x > high.x + kTickSlack) continue;
      const double half = kLetterWidth * static_cast<double>(tick.label.size()) / 2;
      svg += line("axis", {x, low.y}, {x, low.y + 4});
      if (x - half < free_from || x + half > kWidth) continue;
      svg += text("middle", {x, low.y + 17}, tick.label);
      free_from = x + half + kLetterWidth;
    }
    return svg + text("middle", {across(0.5), low.y + kFoot - 3}, chart.x_label);
  }

  [[nodiscard]] std::string rule(const Rule& mark) const {
    if (!(mark.upright ? x_ : y_).shows(mark.at)) return {};
    if (mark.upright) {
      const double x = across(x_.fraction(mark.at));
      return line("limit", {x, kTop}, {x, bottom_});
    }
    const double y = down(y_.fraction(mark.at));
    return line("limit", {left_, y}, {kRight, y});
  }

  [[nodiscard]] std::string series(const Series& data) const {
    const bool dotted = data.mark == Series::Mark::dots || data.points.size() == 1 ||
                        (data.mark == Series::Mark::both && data.points.size() <= kMostDots);
    std::string path;
    std::string dots;
    double travel = 0;
    std::optional<double> last_y;
    for (const Point& point : data.points) {
      if (!x_.shows(point.x) || !y_.shows(point.y)) continue;
      const auto [x, y] = place(point);
      path += fmt::format("{:.1f},{:.1f} ", x, y);
      travel += std::abs(y - last_y.value_or(y));
      last_y = y;
      if (!dotted) continue;
      dots +=
          fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="3.6"><title>{}, {}</title></circle>)",
                      x, y, number(point.x, 9), number(point.y, 9));
    }
    const std::string joined =
        fmt::format(R"(<polyline{} points="{}"/>)",
                    travel > kDenseTravel * height() ? R"( class="dense")" : "", path);
    return fmt::format("<g class=\"{}\">{}{}</g>\n", data.style,
                       data.mark == Series::Mark::dots ? "" : joined, dots);
  }

 private:
  [[nodiscard]] double across(double fraction) const { return left_ + fraction * (kRight - left_); }
  [[nodiscard]] double down(double fraction) const { return bottom_ - fraction * (bottom_ - kTop); }

  static std::string line(std::string_view style, Point from, Point to) {
    return fmt::format(R"(<line class="{}" x1="{:.1f}" y1="{:.1f}" x2="{:.1f}" y2="{:.1f}"/>)",
                       style, from.x, from.y, to.x, to.y);
  }
  static std::string text(std::string_view anchor, Point at, std::string_view label) {
    return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>)", at.x, at.y,
                       anchor, label);
  }

  Axis x_;
  Axis y_;
  double bottom_;
  double left_ = 36;
};

std::string legend_entry(const std::string& style, const std::string& label) {
  return label.empty() ? "" : fmt::format(R"(<span><i class="{}"></i>{}</span>)", style, label);
}

}  // namespace

std::string draw(const Chart& chart) {
  const Plot plot(chart);
  std::string svg = plot.grid(chart);
  std::string legend;
  if (const std::optional<Picture>& picture = chart.picture) {
    svg += picture->paint(plot.place(picture->low), plot.place(picture->high));
    legend = picture->legend();
  }
  for (const Rule& rule : chart.rules) svg += plot.rule(rule);
  for (const Series& series : chart.series) {
    svg += plot.series(series);
    legend += legend_entry(series.style + (series.mark == Series::Mark::dots ? " dots" : ""),
                           series.label);
  }
  for (const Rule& rule : chart.rules) legend += legend_entry("limit", rule.label);
  return fmt::format(
      "<figure><figcaption><h3>{}</h3><div class=\"legend\">{}</div></figcaption>\n"
      "<svg viewBox=\"0 0 {} {}\">{}</svg>{}</figure>\n",
      chart.title, legend, kWidth, plot.height(), svg,
      chart.caption.empty() ? "" : note(chart.caption));
}

}  // namespace trimtab::report
