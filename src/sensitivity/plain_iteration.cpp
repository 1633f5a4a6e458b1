#include "sensitivity/plain_iteration.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "parallel/communicator.hpp"

namespace trimtab::sensitivity {
namespace {

using state::Of;

/// An iteration that leaves more than this share of an error is better accelerated.
constexpr double kSlowContraction = 0.1;
/// An update of pure noise can be this many times the typical one.
constexpr double kUpdateNoiseMargin = 5;
/// A mode that takes more passes than this to fall by a factor of e is not waited for.
constexpr double kSlowestMode = 300;
/// A column is given up after this many passes without such a fall, and this many times the most
/// that one has taken; or when its update has grown by this factor.
constexpr int kLeastPasses = 20;
constexpr double kFallsOfPatience = 3;
constexpr double kDivergence = 1e6;
/// A column that stops converging at this relative error is still of use.
constexpr double kUsableError = 1e-3;

std::vector<Iterated*> pointers(std::span<Iterated> columns) {
  std::vector<Iterated*> result;
  for (Iterated& column : columns) result.push_back(&column);
  return result;
}

}  // namespace

void PlainIteration::pass(const std::vector<Iterated*>& open, Of what) {
  in_rounds(workspace_.caller, open, [&](std::span<Iterated* const> round) {
    std::vector<Direction> tangents;
    for (const Iterated* entry : round) {
      tangents.push_back(columns_.tangent(entry->column, workspace_.box.size()));
    }
    const Vector peaks = workspace_.linearization.peaks(tangents);
    for (Index i = 0; i < peaks.size(); ++i) {
      round[i]->peak = peaks[i];
      round[i]->stretch = tangents[i].stretch = workspace_.linearization.stretch(
          stencil_, state_share(workspace_, round[i]->length, peaks[i]));
    }
    const auto samples = workspace_.linearization.along(tangents, stencil_, what);
    Matrix squares(2, round.size());
    for (Index i = 0; i < squares.cols(); ++i) {
      columns_.set_readings(round[i]->column, samples[i].readings);
      if (what == Of::readings_only) continue;
      auto column = columns_.states.col(round[i]->column);
      column += samples[i].defect;
      squares.col(i) << samples[i].defect.squaredNorm(), column.squaredNorm();
    }
    if (what == Of::readings_only) return;
    parallel::sum(workspace_.map.comm(), entries(squares));
    for (Index i = 0; i < squares.cols(); ++i) {
      round[i]->error = std::sqrt(squares(0, i));
      round[i]->length = std::sqrt(squares(1, i));
    }
  });
}

double PlainIteration::noise(const Iterated& column) const {
  const Linearization& linearization = workspace_.linearization;
  const double least = workspace_.scale.length() / workspace_.box.scale[column.column];
  return (linearization.error(stencil_) + linearization.noise().inputs / stencil_.size) *
         std::max(column.length * column.stretch, least / column.stretch);
}

// The outputs of `step` are those of the state that it leaves, and so already of the new column.
bool PlainIteration::converge_quickly(std::span<Iterated> wanted, bool checked) {
  // What the iteration leaves with an old preconditioner says nothing of a new one, and vice versa.
  const bool usual =
      workspace_.preconditioner == Workspace::Preconditioner::here && !workspace_.map.is_bordered();
  double unusual = 0;
  double& contraction = usual ? workspace_.contraction : unusual;
  // A Newton step leaves of an error in S about the share by which the state is off.
  const double unsettled = workspace_.scale.relative(workspace_.linearization.base().update);

  const bool has_new_outputs = workspace_.map.sampler().uses_step();

  const bool trusts = usual && !checked;

  std::vector<Iterated*> open;
  std::vector<Iterated*> trusted;
  for (Iterated& entry : wanted) {
    const double ahead = std::exchange(entry.ahead, INFINITY);
    const bool lacks_only_readings = trusts && ahead <= entry.tolerance * entry.length;
    if (lacks_only_readings) entry.error = ahead;
    (lacks_only_readings ? trusted : open).push_back(&entry);
  }
  while (!open.empty()) {
    std::vector<double> before;
    before.reserve(open.size());
    for (const Iterated* entry : open) before.push_back(entry->error);
    pass(open, Of::update);
    std::vector<Iterated*> next;
    for (std::size_t i = 0; i < open.size(); ++i) {
      Iterated& entry = *open[i];
      const bool is_noise = entry.error <= kUpdateNoiseMargin * noise(entry);
      if (!is_noise) contraction = std::max(contraction, entry.error / before[i]);
      if (!is_noise && !(contraction < kSlowContraction)) return false;
      const double allowed = entry.tolerance * entry.length;
      const bool is_done = is_noise || entry.error <= allowed;
      const double left = (contraction + unsettled) * entry.error;
      const bool enough = trusts && left <= std::min(allowed, entry.error);
      if (enough && (has_new_outputs || !is_done)) {
        entry.error = left;
        trusted.push_back(&entry);
      } else if (!is_done) {
        next.push_back(&entry);
      } else if (enough) {
        entry.ahead = left;
      }
    }
    open = std::move(next);
  }
  if (!has_new_outputs) pass(trusted, Of::readings_only);
  return true;
}

void PlainIteration::converge(std::span<Iterated> wanted) {
  Linearization& linearization = workspace_.linearization;
  std::vector<Iterated*> open = pointers(wanted);
  std::vector<double> least(columns_.states.cols(), INFINITY);
  std::vector<int> fruitless(least.size(), 0);
  const auto is_done = [&](Iterated* entry) {
    const Index j = entry->column;
    const double update = entry->error;
    ++fruitless[j];
    if (update < least[j] / std::numbers::e) {
      linearization.observe_amplification(std::exchange(fruitless[j], 0));
      least[j] = update;
    }
    const double amplification = linearization.amplification();
    entry->error *= amplification;
    if (entry->error <= entry->tolerance * entry->length) return true;
    const double patience =
        update < noise(*entry) ? 0 : kFallsOfPatience * std::min(amplification, kSlowestMode);
    if (fruitless[j] < kLeastPasses + patience && update < kDivergence * least[j]) return false;
    if (update > kUpdateNoiseMargin * noise(*entry) &&
        entry->error > kUsableError * entry->length) {
      throw Breakdown("plain iteration does not converge on the sensitivities");
    }
    entry->error = update * std::sqrt(amplification);  // what is left is noise, and averages out
    return true;
  };
  while (!open.empty()) {
    pass(open, Of::update);
    std::erase_if(open, is_done);
  }
}

}  // namespace trimtab::sensitivity
