#include "model/simulated_problem.hpp"

#include <cmath>
#include <limits>

#include "model/influence.hpp"

namespace trimtab::model {

const std::vector<Row>& SimulatedProblem::rows() const {
  for (Index i = std::ssize(rows_); i < functions.size(); ++i) {
    const auto& row = functions.rows()[i];
    rows_.push_back({row.name, row.equality, row.sign});
  }
  return rows_;
}

void SimulatedProblem::align_boxes() const {
  if (&box == &simulated_box) return;
  const Index count = simulated_box.size();
  if (box.lower.size() != count + hidden()) {
    // Scales that come from a checkpoint or from another model may be there before their bounds.
    const Vector scale = box.scale;
    box = simulated_box;
    for (Index k = 0; k < hidden(); ++k) box.add(1);
    if (scale.size() == box.size()) box.scale = scale;
  }
  if (box.size() != count + hidden()) {
    box.scale.conservativeResizeLike(Vector::Ones(count + hidden()));
  }
  simulated_box.scale = box.scale.head(count);
}

ReducedModel SimulatedProblem::start(const Vector& variables) const {
  simulated_box.scale = box.scale.head(simulated_box.size());
  return describe(evaluator.start(variables.head(simulated_box.size())));
}

ReducedModel SimulatedProblem::describe(simulation::Point point) const {
  align_boxes();
  ReducedModel model{{}, std::move(point)};
  restate(model);
  return model;
}

formula::Evaluation SimulatedProblem::apply_formulas(ReducedModel& model) const {
  const formula::Graph& graph = functions.graph();
  formula::Evaluation evaluation = functions.at(model.point.readings, model.point.variables);
  const Index count = model.point.variables.size();
  model.variables = model.point.variables;
  model.variables.conservativeResize(count + hidden());
  for (Index k = 0; k < hidden(); ++k)
    model.variables[count + k] = evaluation.number(graph.hidden()[k]);
  model.values.setZero(functions.size());
  model.arrays.clear();
  for (Index i = 0; i < functions.size(); ++i) {
    const formula::NodeId id = functions.rows()[i].node;
    if (const std::int64_t length = graph[id].length; graph[id].is_array()) {
      model.arrays.push_back(
          {i, length, formula::part_of(comm, length).first, evaluation.values(id)});
    } else {
      model.values[i] = evaluation.number(id);
    }
  }
  take_worst_points(comm, model);
  return evaluation;
}

void SimulatedProblem::restate(ReducedModel& model) const {
  model.drop_derivatives();
  const Influence influence(functions, apply_formulas(model), model.point);
  model.noise = influence.rounding() + influence.on_values(model.point.noise);
}

std::optional<ReducedModel> SimulatedProblem::evaluate(const Vector& variables,
                                                       const ReducedModel& from,
                                                       double tolerance) const {
  align_boxes();
  // Rounding in `from` + step must not leave a variable a hair short of its bound.
  const Vector hair = 4 * std::numeric_limits<double>::epsilon() * from.variables.cwiseAbs();
  Vector snapped = (variables.array() <= (box.lower + hair).array()).select(box.lower, variables);
  snapped = (snapped.array() >= (box.upper - hair).array()).select(box.upper, snapped);
  snapped.conservativeResize(simulated_box.size());
  const bool only_hidden_move = hidden() > 0 && snapped == from.point.variables;
  auto point = only_hidden_move ? from.point : evaluator.evaluate(snapped, from.point, tolerance);
  if (!point) return std::nullopt;
  ReducedModel model = describe(std::move(*point));
  if (!model.values.allFinite()) return std::nullopt;
  if (from.gradients.size() > 0) {
    model.lift =
        from.gradients.row(0).tail(hidden()).dot((model.variables - variables).tail(hidden()));
  }
  return model;
}

std::optional<ReducedModel> SimulatedProblem::evaluate_nearby(const Vector& variables,
                                                              const ReducedModel& from) const {
  align_boxes();
  ReducedModel model;
  model.point.variables = variables.head(simulated_box.size());
  std::optional<simulation::Readings> readings =
      evaluator.evaluate_nearby(model.point.variables, from.point);
  if (!readings) return std::nullopt;
  model.point.readings = std::move(*readings);
  model.point.noise = from.point.noise;
  apply_formulas(model);
  model.noise = std::numeric_limits<double>::epsilon() * model.values.cwiseAbs();
  return model;
}

void SimulatedProblem::differentiate(ReducedModel& model, const simulation::Demand& demand) const {
  align_boxes();
  model.drop_derivatives();  // frees the old ones first
  simulation::Demand simulated = demand;
  simulated.columns.conservativeResize(std::min(demand.columns.size(), simulated_box.size()));
  apply_derivatives(model, evaluator.differentiate(model.point, simulated));
}

void SimulatedProblem::apply_derivatives(ReducedModel& model,
                                         simulation::Derivatives derivatives) const {
  const formula::Evaluation evaluation = apply_formulas(model);
  const formula::Tangents tangents(evaluation, {derivatives.numbers, derivatives.points});
  model.gradients.setZero(functions.size(), box.size());
  for (Index i = 0; i < functions.size(); ++i) {
    const formula::NodeId id = functions.rows()[i].node;
    if (!functions.graph()[id].is_array()) model.gradients.row(i) = tangents.gradient(id);
  }
  for (ArrayConstraint& array : model.arrays) {
    array.gradients = tangents.jacobian(functions.rows()[array.row].node);
  }
  if (options.hessian == Hessian::structured && is_curved(derivatives)) {
    model.objective_hessian =
        hessian(evaluation, tangents, derivatives, {{functions.rows()[0].node, Vector::Ones(1)}});
  }

  const Influence influence(functions, evaluation, model.point);
  model.noise = influence.rounding() + influence.on_values(model.point.noise);
  model.errors = influence.on_values(derivatives.error);
  // What is left in the state on purpose goes as the steps shrink, and not with better columns.
  if (model.point.unsettled == 0) model.errors += influence.on_gradients(derivatives);
  model.errors.conservativeResizeLike(Matrix::Zero(functions.size(), box.size()));

  model.quality = {derivatives.reached.size() > 0, derivatives.approximate, derivatives.conclusive,
                   derivatives.reached, derivatives.discredits};
  if (derivatives.reached.size() > 0) {
    model.quality.reached.conservativeResizeLike(Vector::Zero(box.size()));
  }
  // Of a field that is only limited, the arrays now hold all that is needed.
  if (!functions.graph().computes_with_fields() && !is_curved(derivatives)) {
    derivatives.points = Matrix();
  }
  model.derivatives = std::move(derivatives);
  scale_hidden_variables(model);
  measure_scales(comm, box, model);
}

bool SimulatedProblem::update_derivatives(ReducedModel& model, const ReducedModel& from) const {
  const simulation::Readings& before = from.point.readings;
  const simulation::Readings& after = model.point.readings;
  const Vector step = model.point.variables - from.point.variables;
  const bool is_simulated = after.numbers.size() > 0 || !callers.selection().fields().empty();
  if (!is_curved(from.derivatives) || !is_simulated || step.isZero(0)) return false;

  const Vector scaled = step.cwiseQuotient(simulated_box.scale);
  const Vector shares = scaled.cwiseQuotient(simulated_box.scale) / scaled.squaredNorm();
  simulation::Derivatives updated = from.derivatives;
  Vector miss = after.numbers - before.numbers - updated.numbers * step;
  for (Index k = 0; k < std::ssize(updated.curvatures); ++k) {
    if (updated.curvatures[k].size() == 0) continue;
    const Vector turn = updated.curvatures[k] * step;
    updated.numbers.row(k) += turn;
    miss[k] -= turn.dot(step) / 2;
  }
  updated.numbers += miss * shares.transpose();
  miss = after.points - before.points - updated.points * step;
  updated.points.noalias() += miss * shares.transpose();
  updated.conclusive = false;
  apply_derivatives(model, std::move(updated));
  return true;
}

// A hidden variable must be able to follow its corner when all variables move by their scales.
void SimulatedProblem::scale_hidden_variables(const ReducedModel& model) const {
  if (hidden() == 0) return;
  const Index count = simulated_box.size();
  const Matrix slopes = steepest_slopes(comm, model);
  // A corner within another comes later.
  for (Index k = hidden() - 1; k >= 0; --k) {
    const double before = std::exchange(box.scale[count + k], 0);
    double scale = 0;
    for (Index i = 0; i < functions.size(); ++i) {
      if (functions.rows()[i].hidden == k) scale = std::max(scale, slopes.row(i).dot(box.scale));
    }
    box.scale[count + k] = scale > 0 ? scale : before;
  }
}

bool SimulatedProblem::is_curved(const simulation::Derivatives& derivatives) const {
  return functions.graph().is_curved() || !derivatives.curvatures.empty();
}

Matrix SimulatedProblem::hessian(const formula::Evaluation& evaluation,
                                 const formula::Tangents& tangents,
                                 const simulation::Derivatives& derivatives,
                                 const formula::Weights& seeds) const {
  Matrix sum = tangents.hessian(seeds);
  if (derivatives.curvatures.empty()) return sum;
  for (const auto& [id, adjoint] : evaluation.adjoints(seeds)) {
    const formula::Node& node = functions.graph()[id];
    if (node.kind != formula::Node::Kind::number ||
        node.place >= std::ssize(derivatives.curvatures))
      continue;
    const Matrix& curvature = derivatives.curvatures[node.place];
    sum.topLeftCorner(curvature.rows(), curvature.cols()) += adjoint[0] * curvature;
  }
  return sum;
}

Matrix SimulatedProblem::formula_hessian(const ReducedModel& model,
                                         const Multipliers& weights) const {
  if (!is_curved(model.derivatives)) return {};
  const bool is_kept = model.objective_hessian.size() > 0;
  formula::Weights seeds;
  for (std::size_t k = 0; k < model.arrays.size(); ++k) {
    formula::accumulate(seeds, functions.rows()[model.arrays[k].row].node, weights.points[k]);
  }
  for (Index i = is_kept ? 1 : 0; i < functions.size(); ++i) {
    const formula::NodeId id = functions.rows()[i].node;
    if (functions.graph()[id].is_array() || weights.rows[i] == 0) continue;
    formula::accumulate(seeds, id, weights.rows.segment(i, 1));
  }
  Matrix sum = Matrix::Zero(model.variables.size(), model.variables.size());
  if (is_kept) sum = weights.rows[0] * model.objective_hessian;
  if (!seeds.empty()) {
    const formula::Evaluation evaluation =
        functions.at(model.point.readings, model.point.variables);
    const simulation::Derivatives& derivatives = model.derivatives;
    const formula::Tangents tangents(evaluation, {derivatives.numbers, derivatives.points});
    sum += hessian(evaluation, tangents, derivatives, seeds);
  }
  return sum.allFinite() && !sum.isZero(0) ? sum : Matrix();
}

double SimulatedProblem::objective(const ReducedModel& model) const {
  if (!functions.is_squared()) return ReducedProblem::objective(model);
  return functions.at(model.point.readings, model.point.variables).number(functions.objective());
}

double SimulatedProblem::objective_rate(const ReducedModel& model) const {
  if (!functions.is_squared()) return 1;
  const formula::Evaluation evaluation = functions.at(model.point.readings, model.point.variables);
  const formula::Weights adjoints = evaluation.adjoints({{functions.objective(), Vector::Ones(1)}});
  return adjoints.at(functions.rows()[0].node)[0];
}

std::pair<Vector, Vector> SimulatedProblem::objective_gradient(const ReducedModel& model) const {
  const formula::Evaluation evaluation = functions.at(model.point.readings, model.point.variables);
  const formula::Tangents tangents(evaluation,
                                   {model.derivatives.numbers, model.derivatives.points},
                                   formula::Epigraphs::transparent);
  return {tangents.gradient(functions.objective()),
          objective_rate(model) * model.errors.row(0).head(tangents.columns())};
}

bool SimulatedProblem::tighten_derivatives(ReducedModel& model) const {
  align_boxes();
  return evaluator.tighten(model.point);
}

Vector SimulatedProblem::magnitudes(const ReducedModel& model) const {
  const simulation::Readings& readings = model.point.readings;
  const Vector sizes = callers.selection().magnitudes(readings.numbers, readings.points);
  const Influence influence(functions, functions.at(readings, model.point.variables), model.point);
  return model.values.cwiseAbs().cwiseMax(influence.on_values(sizes));
}

std::string SimulatedProblem::obstacle(const ReducedModel& model) const {
  return evaluator.obstacle(model.point.variables);
}

int SimulatedProblem::subspace_size() const {
  Result facts;
  evaluator.describe(facts);
  return facts.subspace_size;
}

std::string SimulatedProblem::variable_name(Index j) const {
  const std::vector<Variable>& variables = functions.problem().variables;
  if (j < std::ssize(variables)) return variables[j].name;
  return j < simulated_box.size() ? "the state's amplitude" : "a max, min or abs";
}

void SimulatedProblem::persist(const checkpoint::Archive& archive, ReducedModel& model) const {
  evaluator.persist(archive, model.point);
  if (archive.is_loading()) model = describe(std::move(model.point));
}

}  // namespace trimtab::model
