#pragma once

#include <complex>
#include <vector>

#include "parallel/algebra.hpp"

// The small dense factorizations, in one place because they are slow to compile.
namespace trimtab::state {

/// Not finite if `matrix` is singular.
[[nodiscard]] Matrix inverse(const Matrix& matrix);

/// The x that makes `matrix` x - `sides` least, for independent columns of `matrix`.
[[nodiscard]] Matrix least_squares(const Matrix& matrix, const Matrix& sides);

struct SymmetricEigen {
  Vector values;  ///< Ascending.
  Matrix vectors;
};
[[nodiscard]] SymmetricEigen symmetric_eigen(const Matrix& matrix);

struct Eigenpair {
  std::complex<double> value;
  Eigen::VectorXcd vector;
};
/// Largest magnitude first; of a conjugate pair, the one above the real axis first.
[[nodiscard]] std::vector<Eigenpair> eigenpairs(const Matrix& matrix);

/// Appends to the orthonormal `columns` the part of `vector` outside them, unless that is no more
/// than `least` of its length. Returns whether it did.
bool extend(Matrix& columns, Vector vector, double least);

/// Up to `count` orthonormal directions that hold most of `columns`, the strongest first. Stops at
/// one in which no column is longer than `least`.
[[nodiscard]] Matrix strongest_directions(Matrix columns, Index count, double least);

}  // namespace trimtab::state
