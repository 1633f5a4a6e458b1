#pragma once

#include "optimizer/scale_probes.hpp"

// A variable's scale is the size of a notable change in it. Scales shape the first Hessian, the
// radius, the difference steps and the stopping test. A scale that the user gave is never changed.
namespace trimtab::optimizer {

/// Where a run began.
struct Start {
  Vector variables;  ///< The user's own. Empty if a checkpoint of format 1 has not kept them.
  Vector scales;
  double objective = 0;
};

/// Collective. Where the start is zero and the bounds say nothing, takes the scale from how far the
/// variable must move for the outputs to change notably. Needs no derivatives.
void find_scales(const ReducedProblem& problem, const Iterate& start);

/// Collective. Corrects the scales that the first derivatives show to be far too large or small.
/// Returns whether any changed.
bool correct_scales(const ReducedProblem& problem, const Iterate& start);

/// Collective. Narrows each scale until the objective is tame and smooth over a small share of it.
/// Real noise is smooth over no distance, and changes nothing. Returns whether any scale changed.
/// The objective has come down by `fall` since the start.
bool narrow_scales(const ReducedProblem& problem, const Iterate& iterate, double fall);

/// Narrows the scales of variables that are mostly offset: they have travelled a tiny share of
/// their scale, over which `hessian` would dwarf the objective. Returns whether any changed.
bool fit_scales_to_travel(Box& box, const Iterate& iterate, const Start& start,
                          const Matrix& hessian);

/// The variables that are free to move, and have not.
[[nodiscard]] std::vector<Index> unmoved_variables(const Box& box, const Vector& variables,
                                                   const Start& start);
/// The variables that have gone many times further than their start, with no bound ahead.
[[nodiscard]] std::vector<Index> far_out_variables(const Box& box, const Vector& variables,
                                                   const Start& start);

/// Lets scales follow variables that have outgrown them, after `step`.
void grow_scales(Box& box, const Vector& variables, const Vector& step);

/// Lets scales follow variables that have become far smaller than they started, as long as
/// `hessian` keeps their effect clear of the `noise`. Returns whether any changed.
bool shrink_scales(Box& box, const Iterate& iterate, const Matrix& hessian, double noise);

/// The same for variables that are tiny beside their scales, before and after `step`, over which
/// their `slopes` would dwarf the objective.
void shrink_steep_scales(Box& box, const Iterate& iterate, const Vector& step,
                         const Vector& slopes);

}  // namespace trimtab::optimizer
