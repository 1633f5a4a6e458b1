#include "report/plotted.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "report/arrays.hpp"
#include "report/html.hpp"

namespace trimtab::report {
namespace {

/// More measurements than this are drawn as a line.
constexpr std::size_t kMostMeasuredDots = 200;
/// A picture that is thinner than this is stretched to fill its chart.
constexpr double kMostElongation = 6;

/// A field, or else an array of data. It must have `length` entries, unless that is 0.
std::vector<double> named_array(const Run& run, const std::string& name, std::size_t length,
                                bool at_start = false) {
  for (const auto* files : {at_start ? &run.start_fields : &run.fields, &run.data}) {
    const auto file = files->find(name);
    if (file == files->end()) continue;
    std::vector<double> values;
    try {
      values = read_array(run.folder / file->second);
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(code(file->second) +
                               " cannot be read: " + escape(error.what(), 400));
    }
    if (length == 0 || values.size() == length) return values;
    throw std::runtime_error(fmt::format("{} has {}, not {}", code(name),
                                         counted(static_cast<double>(values.size()), "point"),
                                         whole(static_cast<double>(length))));
  }
  throw std::runtime_error(code(name) + " is neither a field nor an array of data");
}

std::vector<double> abscissas(const Run& run, const std::string& name, std::size_t length,
                              bool at_start = false) {
  if (!name.empty()) return named_array(run, name, length, at_start);
  std::vector<double> indices(length);
  std::iota(indices.begin(), indices.end(), 0.0);
  return indices;
}

void add_measurements(Chart& chart, const Run& run, const io::Plot& plot, std::size_t length) {
  const std::vector<double> data = named_array(run, plot.data, plot.at.empty() ? length : 0);
  const std::vector<double> at = abscissas(run, plot.at.empty() ? plot.x : plot.at, data.size());
  chart.series.push_back(
      {code(plot.data), "second", curve_through(at, data).points(),
       data.size() <= kMostMeasuredDots ? Series::Mark::dots : Series::Mark::line});
}

Chart curve_chart(const Run& run, const Plotted& array, const io::Plot& plot) {
  Chart chart = {.title = code(array.name), .x_label = "point, from 0"};
  if (!plot.x.empty()) {
    chart.x_label = escape(plot.x, 60);
    chart.x_kind = Axis::Kind::linear;
  }
  // Beside measurements, dots would pass for more of them.
  const Series::Mark mark = plot.data.empty() ? Series::Mark::both : Series::Mark::line;
  if (!array.start.empty()) {
    const std::vector<double> x = abscissas(run, plot.x, array.start.size(), true);
    chart.series.push_back({"start", "start", curve_through(x, array.start).points(), mark});
  }
  const Curve curve = curve_through(abscissas(run, plot.x, array.end.size()), array.end);
  chart.series.push_back({run.point(), "main", curve.points(), mark});
  describe_curve(chart, curve, plot.x);
  if (plot.data.empty()) return chart;
  std::erase_if(chart.series, [](const Series& one) { return one.mark == Series::Mark::dots; });
  add_measurements(chart, run, plot, array.end.size());
  return chart;
}

Chart picture_chart(const Run& run, const std::string& title, const std::vector<double>& values,
                    const io::Plot& plot) {
  Chart chart = {.title = title, .x_label = "column, with rows upwards, from 0"};
  if (plot.shape.empty()) {
    chart.x_label = fmt::format("{}, with {} upwards", escape(plot.x, 30), escape(plot.y, 30));
    chart.picture = picture_of_points(values, named_array(run, plot.x, values.size()),
                                      named_array(run, plot.y, values.size()));
  } else {
    const auto rows = static_cast<double>(plot.shape.at(0));
    const auto columns = static_cast<double>(plot.shape.at(1));
    if (std::min(rows, columns) < 1 || rows * columns != static_cast<double>(values.size())) {
      throw std::runtime_error(fmt::format("its {} do not fill {} by {}",
                                           counted(static_cast<double>(values.size()), "point"),
                                           number(rows, 10), number(columns, 10)));
    }
    chart.picture = picture_of_grid(values, plot.shape[0], plot.shape[1]);
  }
  const Picture& picture = *chart.picture;
  const double aspect = (picture.high.x - picture.low.x) / (picture.high.y - picture.low.y);
  chart.x_kind = Axis::Kind::linear;
  chart.equal_scales = std::max(aspect, 1 / aspect) <= kMostElongation;

  const std::vector<Point> extremes =
      curve_through(abscissas(run, "", values.size()), values).points();
  if (!extremes.empty()) {
    const auto [lowest, highest] = std::ranges::minmax(extremes, {}, &Point::y);
    chart.caption =
        fmt::format("Highest {}, lowest {}. ", number(highest.y, 7), number(lowest.y, 7));
  }
  if (picture.averaged) chart.caption += "Each cell shows the mean of its points. ";
  if (!chart.equal_scales) chart.caption += "Not to scale. ";
  return chart;
}

}  // namespace

void describe_curve(Chart& chart, const Curve& curve, const std::string& abscissa) {
  const std::vector<Point> points = curve.points();
  if (!points.empty()) {
    const auto place = [&](const Point& point) {
      return abscissa.empty() ? "point " + whole(point.x)
                              : code(abscissa) + " = " + number(point.x);
    };
    const Point lowest = std::ranges::min(points, {}, &Point::y);
    const Point highest = std::ranges::max(points, {}, &Point::y);
    chart.series.push_back({"", chart.series.back().style, {lowest, highest}, Series::Mark::dots});
    chart.caption += fmt::format("Highest {} at {}, lowest {} at {}. ", number(highest.y, 7),
                                 place(highest), number(lowest.y, 7), place(lowest));
  }
  if (curve.thinned()) {
    chart.caption += whole(static_cast<double>(curve.length())) +
                     " points, drawn by the extremes of each stretch. ";
  }
  if (curve.not_finite() > 0) {
    chart.caption +=
        "Not finite at " + counted(static_cast<double>(curve.not_finite()), "point") + ". ";
  }
}

std::vector<Chart> plot_charts(const Run& run, const Plotted& array, const io::Plot& plot) {
  if (plot.shape.empty() && plot.y.empty()) return {curve_chart(run, array, plot)};
  std::vector<Chart> charts = {picture_chart(run, code(array.name), array.end, plot)};
  if (plot.data.empty() || !plot.at.empty()) return charts;

  std::vector<double> misfit = named_array(run, plot.data, array.end.size());
  std::ranges::transform(array.end, misfit, misfit.begin(), std::minus());
  charts.push_back(picture_chart(run, code(array.name) + " less " + code(plot.data), misfit, plot));
  if (std::optional<Picture>& picture = charts.back().picture) picture->about_zero = true;
  return charts;
}

}  // namespace trimtab::report
