#include "state/dense.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <algorithm>

namespace trimtab::state {

namespace {

/// Steps of the power method, which need only find a strong direction and not the strongest.
constexpr int kRankingSteps = 3;
/// A direction of which less than this share is new has been found already.
constexpr double kNewShare = 0.1;

}  // namespace

Matrix inverse(const Matrix& matrix) { return matrix.partialPivLu().inverse(); }

Matrix least_squares(const Matrix& matrix, const Matrix& sides) {
  return inverse(matrix.transpose() * matrix) * (matrix.transpose() * sides);
}

SymmetricEigen symmetric_eigen(const Matrix& matrix) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(matrix);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

std::vector<Eigenpair> eigenpairs(const Matrix& matrix) {
  std::vector<Eigenpair> pairs;
  if (matrix.size() == 0) return pairs;
  const Eigen::EigenSolver<Matrix> solver(matrix);
  if (solver.info() != Eigen::Success) return pairs;
  const Eigen::MatrixXcd vectors = solver.eigenvectors();
  for (Index i = 0; i < matrix.rows(); ++i)
    pairs.push_back({solver.eigenvalues()[i], vectors.col(i)});
  std::ranges::stable_sort(pairs, std::greater(), [](const Eigenpair& pair) {
    return std::pair(std::abs(pair.value), pair.value.imag());
  });
  return pairs;
}

bool extend(Matrix& columns, Vector vector, double least) {
  const double length = vector.norm();
  for (int pass = 0; pass < 2 && columns.cols() > 0; ++pass) {
    vector -= columns * (columns.transpose() * vector);
  }
  if (!(vector.norm() > least * length)) return false;
  columns.conservativeResize(vector.size(), columns.cols() + 1);
  columns.rightCols<1>() = vector.normalized();
  return true;
}

Matrix strongest_directions(Matrix columns, Index count, double least) {
  Matrix directions(columns.rows(), 0);
  while (directions.cols() < count && columns.cols() > 0) {
    Index longest = 0;
    if (!(columns.colwise().norm().maxCoeff(&longest) > least)) break;
    Vector direction = columns.col(longest).normalized();
    for (int power = 0; power < kRankingSteps; ++power) {
      direction = (columns * (columns.transpose() * direction)).normalized();
    }
    if (!extend(directions, direction, kNewShare)) break;
    columns -= direction * (direction.transpose() * columns);
  }
  return directions;
}

}  // namespace trimtab::state
