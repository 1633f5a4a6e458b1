#include "evaluator/joint.hpp"

#include <algorithm>
#include <map>

namespace trimtab::evaluator {

Joint::Joint(const simulation::Callers& callers, const std::vector<int>& measured) {
  std::map<std::string, Rows> numbers;
  std::map<std::string, std::pair<Rows, Rows>> fields;  // Their points, and their errors.
  for (int k = 0; k < callers.size(); ++k) {
    const simulation::Selection& own = callers[k].selection();
    Index row = 0;
    for (const std::string& name : own.numbers()) numbers[name] = {k, row++};
    row += std::ranges::count(measured, k);
    for (const auto& field : own.fields()) {
      fields[field.name] = {{k, field.offset, field.count}, {k, row++}};
    }
  }
  for (const std::string& name : callers.selection().numbers())
    numbers_.push_back(numbers.at(name));
  for (const int k : measured)
    numbers_.push_back({k, std::ssize(callers[k].selection().numbers())});
  errors_ = numbers_;
  for (const auto& field : callers.selection().fields()) {
    points_.push_back(fields.at(field.name).first);
    errors_.push_back(fields.at(field.name).second);
  }
}

template <class Dense, class Part>
Dense Joint::stack(const std::vector<Rows>& rows, Index columns, const Part& part) {
  Index total = 0;
  for (const Rows& some : rows) total += some.count;
  Dense whole = Dense::Zero(total, columns);
  Index next = 0;
  for (const Rows& some : rows) {
    const auto& [dense, places] = part(some.owner);
    for (Index j = 0; j < std::ssize(places); ++j) {
      whole.col(places[j]).segment(next, some.count) = dense.col(j).segment(some.first, some.count);
    }
    next += some.count;
  }
  return whole;
}

Readings Joint::readings(const std::vector<const Readings*>& parts) const {
  const std::vector<Index> one = {0};
  return {stack<Vector>(numbers_, 1, [&](int k) { return std::tie(parts[k]->numbers, one); }),
          stack<Vector>(points_, 1, [&](int k) { return std::tie(parts[k]->points, one); })};
}

Vector Joint::noise(const std::vector<Point>& parts) const {
  const std::vector<Index> one = {0};
  return stack<Vector>(errors_, 1, [&](int k) { return std::tie(parts[k].noise, one); });
}

Derivatives Joint::derivatives(const std::vector<Derivatives>& parts,
                               const std::vector<std::vector<Index>>& columns, Index count) const {
  const auto join = [&](const std::vector<Rows>& rows, Matrix Derivatives::*member) {
    return stack<Matrix>(rows, count,
                         [&](int k) { return std::tie(parts[k].*member, columns[k]); });
  };
  Derivatives whole{join(numbers_, &Derivatives::numbers), join(points_, &Derivatives::points),
                    join(errors_, &Derivatives::error)};
  whole.discredits = std::ranges::any_of(parts, &Derivatives::discredits);
  whole.conclusive = std::ranges::all_of(parts, &Derivatives::conclusive);
  whole.approximate = std::ranges::any_of(parts, &Derivatives::approximate);
  for (std::size_t row = 0; row < numbers_.size(); ++row) {
    const int owner = numbers_[row].owner;
    const Index first = numbers_[row].first;
    const std::vector<Matrix>& own = parts[owner].curvatures;
    if (first >= std::ssize(own) || own[first].size() == 0) continue;
    whole.curvatures.resize(row + 1);
    whole.curvatures[row].setZero(count, count);
    whole.curvatures[row](columns[owner], columns[owner]) = own[first];
  }
  for (std::size_t k = 0; k < parts.size(); ++k) {
    for (Index j = 0; j < parts[k].reached.size(); ++j) {
      if (whole.reached.size() == 0) whole.reached.setZero(count);
      double& reached = whole.reached[columns[k][j]];
      reached = std::max(reached, parts[k].reached[j]);
    }
  }
  return whole;
}

}  // namespace trimtab::evaluator
